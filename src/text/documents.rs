//! The document table, on disk: for each document, where its text and its name end.
//!
//! Finding a position's document is a binary search, O(log(d/B)) reads for d documents, and less
//! when positions come in order.

use super::{Alphabet, Contents, MAX_NAME, Position};
use crate::bits::array;
use crate::block::{CHECKSUM_BYTES, CheckedFile, Context, Folder, HeldBlock, Session};
use crate::error::Result;
use std::ops::Range;

pub(super) const TABLE_NAME: &str = "documents";
pub(super) const TABLE_SALT: u32 = u32::from_le_bytes(*b"docs");
pub(super) const NAMES_NAME: &str = "names";
pub(super) const NAMES_SALT: u32 = u32::from_le_bytes(*b"name");
pub(super) const ENTRY_BYTES: u64 = 16;

/// The bit of a name's end that marks a document as a sequence.
pub(super) const SEQUENCE: u64 = 1 << 63;

pub struct DocumentTable {
    table: CheckedFile,
    names: CheckedFile,
    contents: Contents,
}

/// One document's ranges in the text and in the names.
#[derive(Clone, Debug, Default)]
pub struct Span {
    pub number: u64,
    pub text: Range<u64>,
    pub name: Range<u64>,
    pub is_sequence: bool,
}

impl DocumentTable {
    pub fn open(context: &Context, folder: &Folder, contents: Contents) -> Result<DocumentTable> {
        let [table_blocks, name_blocks] = DocumentTable::blocks(contents, context.block_size());
        let table = folder.open(context, TABLE_NAME, TABLE_SALT, table_blocks)?;
        let names = folder.open(context, NAMES_NAME, NAMES_SALT, name_blocks)?;
        Ok(DocumentTable::new(table, names, contents))
    }

    /// The sizes of the table and of the names.
    pub fn blocks(contents: Contents, block_size: usize) -> [u64; 2] {
        [contents.documents.saturating_mul(ENTRY_BYTES), contents.name_bytes]
            .map(|bytes| bytes.div_ceil((block_size - CHECKSUM_BYTES) as u64))
    }

    pub(super) fn new(table: CheckedFile, names: CheckedFile, contents: Contents) -> DocumentTable {
        DocumentTable { table, names, contents }
    }

    /// Checks that the last document ends where the text and the names do.
    pub fn check_last(&self, last: &Span) -> Result<()> {
        match (last.text.end, last.name.end) == (self.contents.text_bytes, self.contents.name_bytes)
        {
            true => Ok(()),
            false => {
                Err(self.table.damaged("its documents do not add up to what the manifest says"))
            }
        }
    }

    pub fn len(&self) -> u64 {
        self.contents.documents
    }

    pub fn files(&self) -> [&CheckedFile; 2] {
        [&self.table, &self.names]
    }

    pub fn cursor(&self) -> DocumentCursor<'_> {
        DocumentCursor {
            documents: self,
            entries: HeldBlock::default(),
            names: HeldBlock::default(),
            last: None,
        }
    }
}

/// Reads the table, and keeps the blocks that it read last.
pub struct DocumentCursor<'a> {
    documents: &'a DocumentTable,
    entries: HeldBlock,
    names: HeldBlock,
    /// What `next_span` gave last.
    last: Option<Span>,
}

impl DocumentCursor<'_> {
    pub fn alphabet(&self) -> Alphabet {
        self.documents.contents.alphabet
    }

    /// Where the text and the name of a document end.
    fn ends(&mut self, session: &mut Session, number: u64) -> Result<(u64, u64)> {
        let mut entry = [0; ENTRY_BYTES as usize];
        session.read_bytes(
            &self.documents.table,
            number * ENTRY_BYTES,
            &mut entry,
            &mut self.entries,
        )?;
        Ok((u64::from_le_bytes(array(&entry, 0)), u64::from_le_bytes(array(&entry, 8))))
    }

    pub fn span(&mut self, session: &mut Session, number: u64) -> Result<Span> {
        let starts = if number == 0 { (0, 0) } else { self.ends(session, number - 1)? };
        self.span_from(session, number, starts)
    }

    /// The first document, and at each later call the one after.
    pub fn next_span(&mut self, session: &mut Session) -> Result<Span> {
        let (number, starts) = self
            .last
            .as_ref()
            .map_or((0, (0, 0)), |last| (last.number + 1, (last.text.end, last.name.end)));
        let span = self.span_from(session, number, starts)?;
        Ok(self.last.insert(span).clone())
    }

    /// Makes `span`, at first the default, the document of `position`. Positions come in order.
    #[inline]
    pub fn move_to(&mut self, session: &mut Session, span: &mut Span, position: u64) -> Result<()> {
        if position >= span.text.end {
            *span = self.containing(
                session,
                Position(position),
                span.number + u64::from(span.text.end > 0),
            )?;
        }
        Ok(())
    }

    fn span_from(
        &mut self,
        session: &mut Session,
        number: u64,
        starts: (u64, u64),
    ) -> Result<Span> {
        let ends = self.ends(session, number)?;
        let is_sequence = ends.1 & SEQUENCE != 0;
        let [starts, ends] = [starts, ends].map(|(text, name)| (text, name & !SEQUENCE));
        let fits = (starts.0..=self.documents.contents.text_bytes).contains(&ends.0)
            && (starts.1..=starts.1.saturating_add(MAX_NAME as u64)).contains(&ends.1);
        if !fits {
            return Err(self
                .documents
                .table
                .damaged(format!("document {number} has impossible bounds")));
        }
        Ok(Span { number, text: starts.0..ends.0, name: starts.1..ends.1, is_sequence })
    }

    /// The document that holds `position`, which is number `least` or a later one.
    pub fn containing(
        &mut self,
        session: &mut Session,
        position: Position,
        least: u64,
    ) -> Result<Span> {
        let mut low = least;
        let mut high = self.documents.len().saturating_sub(1);
        // Sorted matches are often near each other, so try the block at hand first.
        let near = low + self.documents.table.payload_bytes() as u64 / ENTRY_BYTES / 8;
        let mut probe = if least > 0 { near } else { high / 2 };
        while low < high {
            probe = probe.min(high - 1);
            match self.ends(session, probe)?.0 > position.0 {
                true => high = probe,
                false => low = probe + 1,
            }
            probe = low.midpoint(high);
        }
        let span = self.span(session, low)?;
        match span.text.contains(&position.0) {
            true => Ok(span),
            false => Err(self
                .documents
                .table
                .damaged(format!("no document holds position {}", position.0))),
        }
    }

    pub fn name(&mut self, session: &mut Session, span: &Span) -> Result<Vec<u8>> {
        let mut name = vec![0; (span.name.end - span.name.start) as usize];
        session.read_bytes(&self.documents.names, span.name.start, &mut name, &mut self.names)?;
        Ok(name)
    }
}
