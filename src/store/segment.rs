//! A segment: an immutable text, its document table and its tree.

use super::layout::segment_folder;
use super::manifest::SegmentEntry;
use crate::block::{CheckedFile, Context, Session};
use crate::error::Result;
use crate::input::DocumentSink;
use crate::text::{DocumentTable, HeldText, StoredText};
use crate::tree::{Searcher, Tree};
use std::ops::Range;
use std::path::Path;

pub struct Segment {
    pub text: StoredText,
    pub documents: DocumentTable,
    pub tree: Tree,
    /// The number, in the whole index, of the segment's first document.
    pub first_document: u64,
}

impl Segment {
    pub fn open(
        context: &Context,
        index: &Path,
        entry: SegmentEntry,
        fold_case: bool,
        first_document: u64,
    ) -> Result<Segment> {
        let folder = segment_folder(index, entry.id);
        let contents = entry.contents;
        let text = StoredText::open(context, &folder, contents, entry.text, fold_case)?;
        Ok(Segment {
            documents: DocumentTable::open(context, &folder, contents)?,
            tree: Tree::open(context, &folder, &text, entry.tree, entry.leaf_format())?,
            text,
            first_document,
        })
    }

    pub fn files(&self) -> [&CheckedFile; 4] {
        let [table, names] = self.documents.files();
        [self.text.file(), table, names, self.tree.file()]
    }

    /// Gives `sink` the documents that are `wanted`, by their name and their range of the text.
    pub fn copy_documents(
        &self,
        sink: &mut dyn DocumentSink,
        mut wanted: impl FnMut(&[u8], Range<u64>) -> bool,
    ) -> Result<()> {
        let mut cursor = self.documents.cursor();
        let mut session = Session::new(None);
        let mut held = HeldText::default();
        for _ in 0..self.documents.len() {
            let span = cursor.next_span(&mut session)?;
            let name = cursor.name(&mut session, &span)?;
            if wanted(&name, span.text.clone()) {
                self.text.extract(&mut session, &mut held, span.text, |bytes| sink.write(bytes))?;
                sink.end_document(&name, span.is_sequence)?;
            }
        }
        Ok(())
    }

    pub fn searcher<'a>(&'a self, session: Session<'a>) -> Searcher<'a> {
        Searcher::new(&self.tree, &self.text, session)
    }
}
