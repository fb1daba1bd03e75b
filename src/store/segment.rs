//! A segment: an immutable text, its document table and its tree.

use super::layout::segment_folder;
use super::manifest::SegmentEntry;
use crate::block::{CheckedFile, Context, HeldBlock, Session};
use crate::error::Result;
use crate::input::{Description, DocumentSink};
use crate::text::{DocumentTable, HeldText, StoredFields, StoredText};
use crate::tree::{BranchFile, Searcher, Tree};
use std::ops::Range;
use std::path::Path;

pub struct Segment {
    pub text: StoredText,
    pub documents: DocumentTable,
    fields: Option<StoredFields>,
    pub tree: Tree,
    pub branches: Option<BranchFile>,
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
            fields: StoredFields::open(context, &folder, contents)?,
            tree: Tree::open(context, &folder, &text, entry.tree, entry.leaf_format())?,
            branches: BranchFile::open(context, &folder, &text, entry.branches)?,
            text,
            first_document,
        })
    }

    pub fn files(&self) -> impl Iterator<Item = &CheckedFile> {
        let branches = self.branches.as_ref().map(|branches| &branches.file);
        [self.text.file(), self.tree.file()].into_iter().chain(branches).chain(self.table_files())
    }

    /// Those with all that the documents have beside their text.
    pub fn table_files(&self) -> impl Iterator<Item = &CheckedFile> {
        self.documents.files().into_iter().chain(self.fields.iter().flat_map(StoredFields::files))
    }

    /// The stored fields of the document with this number in the segment: a JSON object, or nothing.
    pub fn fields(
        &self,
        session: &mut Session,
        held: &mut [HeldBlock; 2],
        number: u64,
    ) -> Result<Vec<u8>> {
        self.fields.as_ref().map_or(Ok(Vec::new()), |fields| fields.read(session, held, number))
    }

    /// Gives `visit` each document's number in the segment, and its name.
    pub fn for_each_name(&self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let mut cursor = self.documents.cursor();
        let mut session = Session::new(None);
        (0..self.documents.len()).try_for_each(|number| {
            let span = cursor.next_span(&mut session)?;
            visit(number, &cursor.name(&mut session, &span)?)
        })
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
        let mut held_fields = Default::default();
        for _ in 0..self.documents.len() {
            let span = cursor.next_span(&mut session)?;
            let name = cursor.name(&mut session, &span)?;
            if wanted(&name, span.text.clone()) {
                self.text.extract(&mut session, &mut held, span.text, |bytes| sink.write(bytes))?;
                let fields = &self.fields(&mut session, &mut held_fields, span.number)?;
                sink.end_document(Description {
                    name: &name,
                    is_sequence: span.is_sequence,
                    fields,
                })?;
            }
        }
        Ok(())
    }

    pub fn searcher<'a>(&'a self, session: Session<'a>) -> Searcher<'a> {
        Searcher::new(&self.tree, &self.text, session)
    }
}
