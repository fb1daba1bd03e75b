//! A record's text, held until an editor has said what becomes of it.

use crate::block::{Context, SpillQueue};
use crate::error::{Error, Result};
use std::ops::Range;
use std::path::Path;

/// The field that lists a record's ranges.
pub const MARK_FIELD: &str = "remove_ranges";

pub fn already_marked(path: &Path) -> Error {
    Error::invalid(format!("{} has a field '{MARK_FIELD}' already", path.display()))
}

/// The cuts that a file cannot take, because what is left could not be written.
#[derive(Clone, Copy, Default)]
pub struct Seams {
    /// Big5 has single codes for Ê or ê with a macron or a caron, and none for those marks alone.
    pub has_big5_pairs: bool,
}

pub trait Editor {
    /// Says whether the next record stays, and adds its ranges in order. It may take any of the `text`.
    fn edit(
        &mut self,
        text: &mut SpillQueue,
        ranges: &mut SpillQueue,
        seams: Seams,
    ) -> Result<bool>;
}

/// A checksum of documents, by which a second reading of a file is known to be like the first.
#[derive(Clone, Default)]
pub struct Digest {
    crc: crc32fast::Hasher,
    lens: u64,
}

impl Digest {
    #[inline]
    pub fn write(&mut self, bytes: &[u8]) {
        self.crc.update(bytes);
    }

    #[inline]
    pub fn end_document(&mut self, len: u64) {
        self.lens = (self.lens.rotate_left(23) ^ (len + 1)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    pub fn value(&self) -> u64 {
        self.lens ^ u64::from(self.crc.clone().finalize())
    }
}

pub struct Held<'h> {
    editor: &'h mut dyn Editor,
    text: SpillQueue,
    /// Those of the record that ended last.
    pub ranges: SpillQueue,
    /// Whether they are to be marked, and not cut.
    pub marks: bool,
    pub seams: Seams,
    /// With the open record, and without it.
    open_digest: Digest,
    digest: Digest,
}

impl<'h> Held<'h> {
    pub fn new(context: &Context, editor: &'h mut dyn Editor, marks: bool) -> Held<'h> {
        Held {
            editor,
            text: SpillQueue::new(context),
            ranges: SpillQueue::new(context),
            marks,
            seams: Seams::default(),
            open_digest: Digest::default(),
            digest: Digest::default(),
        }
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.open_digest.write(bytes);
        self.text.push(bytes)
    }

    /// That of the open record.
    pub fn text_len(&self) -> u64 {
        self.text.len()
    }

    /// Says whether the record stays.
    #[inline]
    pub fn end_record(&mut self) -> Result<bool> {
        self.open_digest.end_document(self.text.len());
        self.digest = self.open_digest.clone();
        self.ranges.clear();
        let stays = self.editor.edit(&mut self.text, &mut self.ranges, self.seams);
        self.text.clear();
        stays
    }

    /// Drops the open record, which is broken.
    pub fn forget(&mut self) {
        self.open_digest = self.digest.clone();
        self.text.clear();
    }

    pub fn digest(&self) -> u64 {
        self.digest.value()
    }
}

/// A record's text as runs that are kept and runs that are cut.
pub struct Runs<'r> {
    ranges: &'r mut SpillQueue,
    /// The first that has not been passed.
    cut: Range<u64>,
    offset: u64,
}

impl<'r> Runs<'r> {
    pub fn new(ranges: &'r mut SpillQueue) -> Runs<'r> {
        Runs { ranges, cut: 0..0, offset: 0 }
    }

    /// What is left of the current run, and whether it is kept. The last never ends.
    #[inline]
    pub fn next(&mut self) -> Result<(u64, bool)> {
        while self.cut.end <= self.offset {
            self.cut = self.ranges.pop_range()?.unwrap_or(u64::MAX..u64::MAX);
        }
        let keeps = self.offset < self.cut.start;
        Ok((if keeps { self.cut.start } else { self.cut.end } - self.offset, keeps))
    }

    #[inline]
    pub fn advance(&mut self, len: u64) {
        self.offset += len;
    }
}
