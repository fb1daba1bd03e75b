//! Watching the input for a text that is too long, since a pipe's length is not known before.

use crate::error::{Error, Result};
use crate::input::{Description, DocumentSink};
use crate::text::{Contents, TextWriter};

/// The bytes of text and names between two checks.
const CHECK_DISTANCE: u64 = 64 << 10;

pub struct Watched<'a> {
    writer: &'a mut TextWriter,
    /// Against the free disk. A failure stops the reading.
    check_room: &'a dyn Fn(Contents) -> Result<()>,
    /// Against the user's limit. After a failure the rest is only counted, to say what would be enough.
    check_limit: &'a dyn Fn(Contents) -> Result<()>,
    seen: Contents,
    unchecked_bytes: u64,
    refusal: Option<Error>,
}

impl<'a> Watched<'a> {
    pub fn new(
        writer: &'a mut TextWriter,
        check_room: &'a dyn Fn(Contents) -> Result<()>,
        check_limit: &'a dyn Fn(Contents) -> Result<()>,
    ) -> Watched<'a> {
        Watched {
            seen: writer.contents(),
            writer,
            check_room,
            check_limit,
            unchecked_bytes: 0,
            refusal: None,
        }
    }

    fn note(&mut self, bytes: u64) -> Result<()> {
        self.unchecked_bytes += bytes;
        if self.unchecked_bytes >= CHECK_DISTANCE && self.refusal.is_none() {
            self.unchecked_bytes = 0;
            (self.check_room)(self.seen)?;
            self.refusal = (self.check_limit)(self.seen).err();
        }
        Ok(())
    }

    /// Fails unless the writer has all that was read.
    pub fn finish(self) -> Result<()> {
        (self.check_limit)(self.seen)?;
        self.refusal.map_or(Ok(()), Err)
    }
}

impl DocumentSink for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.seen.text_bytes += bytes.len() as u64;
        self.note(bytes.len() as u64)?;
        if self.refusal.is_some() { Ok(()) } else { self.writer.write(bytes) }
    }

    fn end_document(&mut self, description: Description) -> Result<()> {
        let before = self.seen.table_bytes();
        description.add_to(&mut self.seen);
        self.note(self.seen.table_bytes() - before)?;
        if self.refusal.is_some() {
            Ok(())
        } else {
            DocumentSink::end_document(self.writer, description)
        }
    }
}
