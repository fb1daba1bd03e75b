//! Scoring the documents of a file.

use super::side_corpus::SideCorpus;
use crate::error::Result;
use crate::input::InputOptions;
use crate::query::{Score, Scorer};
use crate::store::{Document, Index};
use crate::text::HeldText;
use std::path::Path;

impl Index {
    /// Gives `visit` the [`Score`] of each symbol of each document of a file or folder (`-` is standard input).
    /// The documents are the file's, so [`Index::extract`] does not know them.
    pub fn score_file(
        &self,
        path: impl AsRef<Path>,
        input: &InputOptions,
        mut visit: impl FnMut(&Document, Score) -> Result<()>,
    ) -> Result<()> {
        self.require_all_suffixes("score")?;
        let texts = SideCorpus::for_index(self, path.as_ref(), input)?;
        let mut scored =
            texts.documents().filter(|own| !own.as_ref().is_ok_and(Document::is_empty));
        let mut current = None;
        let mut scorer = Scorer::new(self, |score| {
            if score.offset == 0 {
                current = scored.next().transpose()?;
            }
            current.iter().try_for_each(|document| visit(document, score))
        })?;
        let mut held = HeldText::default();
        for document in texts.documents() {
            texts.read(&mut held, document?.text, |bytes| scorer.write(bytes))?;
            scorer.end_document()?;
        }
        scorer.finish()
    }
}
