//! A segment: an immutable text, its document table and its tree.

use super::manifest::{SegmentEntry, segment_folder};
use crate::block::{CheckedFile, Context, Session};
use crate::error::Result;
use crate::text::{DocumentTable, StoredText};
use crate::tree::{Searcher, Tree};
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
        let (folder, contents) = (segment_folder(index, entry.id), entry.contents);
        let text = StoredText::open(context, &folder, contents, fold_case)?;
        Ok(Segment {
            documents: DocumentTable::open(context, &folder, contents)?,
            tree: Tree::open(context, &folder, &text, entry.tree)?,
            text,
            first_document,
        })
    }

    pub fn files(&self) -> [&CheckedFile; 4] {
        let [table, names] = self.documents.files();
        [self.text.file(), table, names, self.tree.file()]
    }

    pub fn searcher<'a>(&'a self, session: Session<'a>) -> Searcher<'a> {
        Searcher::new(&self.tree, &self.text, session)
    }
}
