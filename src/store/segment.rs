//! A segment: an immutable text, its document table and the order of its suffixes.
//!
//! How text and order are laid out is private. The layers above scan either, read a range of the text,
//! or search through a [`SegmentReader`](super::SegmentReader).

use super::layout::segment_folder;
use super::manifest::SegmentEntry;
use crate::block::{CheckedFile, Context, Folder, HeldBlock, Session};
use crate::error::Result;
use crate::input::{Description, DocumentSink};
use crate::text::{
    Alphabet, Contents, DocumentTable, HeldText, Position, SortedSuffix, StoredFields, StoredText,
    Text,
};
use crate::tree::{BranchFile, Tree};
use std::ops::Range;
use std::path::Path;

pub struct Segment {
    pub(super) text: StoredText,
    pub documents: DocumentTable,
    fields: Option<StoredFields>,
    pub(super) tree: Tree,
    pub(super) branches: Option<BranchFile>,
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
        let folder = Folder::local(context, segment_folder(index, entry.id));
        Segment::in_folder(context, &folder, entry, fold_case, first_document)
    }

    /// Its reads are charged to the job of `context`.
    pub(super) fn in_folder(
        context: &Context,
        folder: &Folder,
        entry: SegmentEntry,
        fold_case: bool,
        first_document: u64,
    ) -> Result<Segment> {
        let contents = entry.contents;
        let text = StoredText::open(context, folder, contents, entry.text, fold_case)?;
        Ok(Segment {
            documents: DocumentTable::open(context, folder, contents)?,
            fields: StoredFields::open(context, folder, contents)?,
            tree: Tree::open(context, folder, &text, entry.tree, entry.leaf_format())?,
            branches: BranchFile::open(context, folder, &text, entry.branches)?,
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

    pub fn contents(&self) -> Contents {
        self.text.contents()
    }

    /// Whether searches see lower-case ASCII letters as upper-case ones.
    pub fn folds_case(&self) -> bool {
        self.text.folds_case()
    }

    /// The number of suffixes in its order.
    pub fn keys(&self) -> u64 {
        self.tree.keys()
    }

    /// Gives `visit` all suffixes in order, each with its position and its lcp.
    #[inline]
    pub fn scan_suffixes(
        &self,
        context: &Context,
        visit: impl FnMut(SortedSuffix) -> Result<()>,
    ) -> Result<()> {
        self.tree.scan(context, visit)
    }

    /// Reads all blocks of the suffix order, for their checksums.
    pub fn check_order_blocks(&self, context: &Context) -> Result<()> {
        let file = self.tree.file();
        file.scan(0..file.blocks(), &mut context.stream_buffer()?, |_, _| Ok(()))
    }

    /// Gives `visit` the stored bytes of a range within one document, a piece at a time.
    pub fn extract(
        &self,
        session: &mut Session,
        held: &mut HeldText,
        range: Range<u64>,
        visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.text.extract(session, held, range, visit)
    }

    /// Appends a suffix as searches see it, or its first `limit` bytes.
    pub fn append_suffix(
        &self,
        session: &mut Session,
        held: &mut HeldText,
        position: u64,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.text.append_suffix(session, held, position, limit, out)
    }

    /// How many bytes of `pattern`, wildcards aside, differ from the text at `position`; `None` if
    /// more than `allowed` do, or the document ends first.
    pub fn mismatches(
        &self,
        session: &mut Session,
        held: &mut HeldText,
        position: Position,
        pattern: &[u8],
        is_wildcard: impl Fn(usize) -> bool,
        allowed: u32,
    ) -> Result<Option<u32>> {
        self.text.mismatches(session, held, position, pattern, is_wildcard, allowed)
    }
}

/// For scans of its text, as searches see that.
impl Text for Segment {
    fn len(&self) -> u64 {
        self.text.len()
    }

    fn alphabet(&self) -> Alphabet {
        self.text.alphabet()
    }

    fn documents(&self) -> u64 {
        self.documents.len()
    }

    fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()> {
        self.text.read(start, symbols, ends, staging)
    }
}
