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

/// Adds the documents of a file or folder; `-` is standard input. They get the normal form of the `index`,
/// whose folder is passed over.
pub fn read_path(
    context: &Context,
    path: &Path,
    options: &InputOptions,
    index: Option<&Index>,
    memory: usize,
    writer: &mut TextWriter,
) -> Result<()> {
    let source = if path == Path::new("-") {
        Source::Reader(path.into(), Box::new(std::io::stdin()))
    } else {
        Source::Path(path.into())
    };
    let excluded = index.into_iter().map(|index| index.path().to_owned()).collect();
    Corpus {
        sources: vec![source],
        options: options.clone(),
        normalization: index.and_then(Index::normalization),
        excluded,
        memory,
        ..Corpus::default()
    }
    .read(context, writer)
}
