//! Documents that an analysis stores for its own use, in temporary files without names.

use crate::block::{Context, Session};
use crate::error::Result;
use crate::input::{Corpus, InputOptions, Source};
use crate::store::{Document, Index};
use crate::text::{DocumentTable, HeldText, StoredText, TextWriter};
use std::ops::Range;
use std::path::Path;

pub struct SideCorpus {
    pub text: StoredText,
    pub table: DocumentTable,
}

impl SideCorpus {
    pub fn new(
        context: &Context,
        fill: impl FnOnce(&mut TextWriter) -> Result<()>,
    ) -> Result<SideCorpus> {
        let mut writer = TextWriter::temporary(context)?;
        fill(&mut writer)?;
        let (text, table) = writer.finish(false)?;
        Ok(SideCorpus { text, table })
    }

    /// The documents of a file or folder, in the normal form or as the ids of `index`, whose folder is passed over.
    pub fn for_index(index: &Index, path: &Path, options: &InputOptions) -> Result<SideCorpus> {
        let context = index.context();
        let share = index.workspace().claim_most();
        let mut corpus = Corpus {
            normalization: index.normalization(),
            vocabulary: index.tokens().map(|tokens| tokens.vocabulary),
            excluded: vec![index.path().to_owned()],
            ..corpus_at(path, options, share.bytes())
        };
        if corpus.vocabulary.is_some() && corpus.has_text() {
            corpus.tokenizer = Some(index.tokenizer()?.clone());
        }
        let mut writer = TextWriter::temporary(context)?.of(index.alphabet());
        corpus.read(context, &mut writer)?;
        let (text, table) = writer.finish(false)?;
        Ok(SideCorpus { text, table })
    }

    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> {
        let mut cursor = self.table.cursor();
        let mut session = Session::new(None);
        (0..self.table.len()).map(move |_| {
            let span = cursor.next_span(&mut session)?;
            Document::read(&mut cursor, &mut session, &span, 0)
        })
    }

    /// Gives `visit` a range within one document, in pieces.
    pub fn read(
        &self,
        held: &mut HeldText,
        range: Range<u64>,
        visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.text.extract(&mut Session::new(None), held, range, visit)
    }
}

/// The documents of a file or folder; `-` is standard input.
pub fn corpus_at(path: &Path, options: &InputOptions, memory: usize) -> Corpus<'static> {
    let source = if path == Path::new("-") {
        Source::Reader(path.into(), Box::new(std::io::stdin()))
    } else {
        Source::Path(path.into())
    };
    Corpus { sources: vec![source], options: options.clone(), memory, ..Corpus::default() }
}
