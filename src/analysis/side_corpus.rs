//! Documents that an analysis stores for its own use, in temporary files.

use crate::block::{Context, HeldBlock, Session, temporary_in};
use crate::error::Result;
use crate::index::Document;
use crate::input::{Corpus, InputOptions, Source};
use crate::text::{DocumentTable, StoredText, TextWriter};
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
        // The folder goes at once, and its files with their last descriptor.
        let folder = temporary_in(context, |parent| tempfile::tempdir_in(parent))?;
        let mut writer = TextWriter::create(context, folder.path())?;
        fill(&mut writer)?;
        let contents = writer.finish()?;
        let text = StoredText::open(context, folder.path(), contents, false)?;
        Ok(SideCorpus { text, table: DocumentTable::open(context, folder.path(), contents)? })
    }

    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> {
        let (mut cursor, mut session) = (self.table.cursor(), Session::new(None));
        (0..self.table.len()).map(move |_| {
            let span = cursor.next_span(&mut session)?;
            Document::read(&mut cursor, &mut session, &span, 0)
        })
    }

    /// Gives `visit` a range within one document, in pieces.
    pub fn read(
        &self,
        held: &mut HeldBlock,
        range: Range<u64>,
        visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.text.extract(&mut Session::new(None), held, range, visit)
    }
}

/// Adds the documents of a file or folder; `-` is standard input.
pub fn read_path(
    context: &Context,
    path: &Path,
    options: &InputOptions,
    writer: &mut TextWriter,
) -> Result<()> {
    let source = if path == Path::new("-") {
        Source::Reader(path.into(), Box::new(std::io::stdin()))
    } else {
        Source::Path(path.into())
    };
    Corpus { sources: vec![source], options: options.clone(), ..Corpus::default() }
        .read(context, writer)
}
