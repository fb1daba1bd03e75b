//! Pairs of suffixes that are neighbours in sorted order, and whose lcp the text must tell.

use crate::bits::{pack_fields, unpack_fields};
use crate::block::{Buffer, Device, RecordFile, RecordFileSize, RecordFileWriter};
use crate::error::Result;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct Pair {
    pub position: u64,
    /// That of the suffix before it in sorted order.
    pub before: u64,
    /// Both go on after so many bytes that they are known to share.
    pub known: u64,
    /// Whatever the caller wants back with the verdict.
    pub tag: u64,
}

/// What the text says of a pair.
pub struct Verdict {
    pub pair: Pair,
    pub lcp: u64,
    /// The byte after the lcp in the suffix before, and in the other; `None` at an end.
    pub next_bytes: [Option<u8>; 2],
}

/// The fraction of its thread's memory that a [`Judge`] may hold.
pub const JUDGE_PART: (usize, usize) = (1, 8);

/// Takes the verdicts that one thread reaches.
pub trait Judge: FnMut(Verdict) -> Result<()> + Send {}

impl<F: FnMut(Verdict) -> Result<()> + Send> Judge for F {}

/// The bytes of each field of a [`Pair`].
#[derive(Clone, Copy)]
pub struct PairWidths {
    pub position: usize,
    pub known: usize,
    pub tag: usize,
}

impl PairWidths {
    #[inline(always)]
    fn fields(self) -> [usize; 4] {
        [self.position, self.position, self.known, self.tag]
    }

    #[inline(always)]
    pub fn total(self) -> usize {
        self.fields().iter().sum()
    }
}

impl Pair {
    /// Where the comparison goes on, in the suffix that starts first in the text.
    #[inline(always)]
    pub fn lower(self) -> u64 {
        self.position.min(self.before) + self.known
    }

    #[inline(always)]
    pub fn higher(self) -> u64 {
        self.position.max(self.before) + self.known
    }

    /// After `matched` more bytes, the lower suffix and the higher go on with `next_bytes`.
    #[inline(always)]
    pub fn verdict(self, matched: u64, [lower, higher]: [Option<u8>; 2]) -> Verdict {
        let next_bytes =
            if self.before < self.position { [lower, higher] } else { [higher, lower] };
        Verdict { pair: self, lcp: self.known + matched, next_bytes }
    }

    #[inline(always)]
    pub fn pack(self, record: &mut [u8], widths: PairWidths) {
        pack_fields(record, [self.position, self.before, self.known, self.tag], widths.fields());
    }

    #[inline(always)]
    pub fn unpack(record: &[u8], widths: PairWidths) -> Pair {
        let [position, before, known, tag] = unpack_fields(record, widths.fields());
        Pair { position, before, known, tag }
    }
}

impl Verdict {
    pub fn is_in_order(&self) -> bool {
        (self.next_bytes[0], self.pair.before) < (self.next_bytes[1], self.pair.position)
    }
}

/// Pairs on disk, in no order.
pub struct Pairs {
    file: RecordFile,
    pub widths: PairWidths,
}

pub struct PairsInput<'a> {
    writer: RecordFileWriter<'a>,
    widths: PairWidths,
}

impl Pairs {
    pub fn new(device: Arc<dyn Device>, widths: PairWidths) -> Pairs {
        Pairs::open(device, widths, RecordFileSize::default())
    }

    pub fn open(device: Arc<dyn Device>, widths: PairWidths, size: RecordFileSize) -> Pairs {
        Pairs { file: RecordFile::open(device, widths.total(), size), widths }
    }

    pub fn size(&self) -> RecordFileSize {
        self.file.size()
    }

    /// An input for one thread.
    pub fn input(&self, buffer: Buffer) -> PairsInput<'_> {
        PairsInput { writer: self.file.writer(buffer), widths: self.widths }
    }

    #[inline(always)]
    pub fn read(
        &self,
        blocks: Range<u64>,
        buffer: Buffer,
        mut visit: impl FnMut(Pair) -> Result<()>,
    ) -> Result<()> {
        self.file.read(blocks, buffer, |record| visit(Pair::unpack(record, self.widths)))
    }

    /// Reads all, and frees the space behind them.
    #[inline(always)]
    pub fn drain(self, buffer: Buffer, mut visit: impl FnMut(Pair) -> Result<()>) -> Result<()> {
        self.file
            .drain(0..self.size().blocks, buffer, |record| visit(Pair::unpack(record, self.widths)))
    }
}

impl PairsInput<'_> {
    #[inline(always)]
    pub fn push(&mut self, pair: Pair) -> Result<()> {
        self.writer.push().map(|record| pair.pack(record, self.widths))
    }

    pub fn finish(self) -> Result<()> {
        self.writer.finish()
    }
}
