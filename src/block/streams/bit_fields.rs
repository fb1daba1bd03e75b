//! Streams of integers of up to 56 bits, the least significant bit of a byte first.

use super::stream::{Reader, Spool, Writer};
use crate::block::machine::budget::Buffer;
use crate::error::Result;
use std::ops::Range;

pub struct BitsWriter {
    out: Writer,
    /// What does not fill a byte yet.
    open: u64,
    open_bits: usize,
}

impl BitsWriter {
    /// `out` is at the byte that holds `first_bit`. The bits before that are written as zeros.
    pub fn new(out: Writer, first_bit: u64) -> BitsWriter {
        BitsWriter { out, open: 0, open_bits: (first_bit % 8) as usize }
    }

    #[inline(always)]
    pub fn push(&mut self, value: u64, bits: usize) -> Result<()> {
        let (all, all_bits) = (self.open | value << self.open_bits, self.open_bits + bits);
        self.open_bits = all_bits % 8;
        self.open = all >> (all_bits - self.open_bits);
        self.out.uint(all, all_bits / 8)
    }

    pub fn finish(self) -> Result<Spool> {
        Ok(self.finish_and_reuse()?.0)
    }

    pub fn finish_and_reuse(mut self) -> Result<(Spool, Buffer)> {
        self.out.uint(self.open, self.open_bits.div_ceil(8))?;
        self.out.finish_and_reuse()
    }
}

pub struct BitsReader {
    bytes: Reader,
    /// What is left of the last byte taken.
    open: u64,
    open_bits: usize,
}

impl BitsReader {
    pub fn new(spool: &Spool, bits: Range<u64>, buffer: Buffer) -> Result<BitsReader> {
        let mut bytes = spool.slice(bits.start / 8..bits.end.div_ceil(8)).read_through(buffer);
        let open_bits = (bits.start.wrapping_neg() % 8) as usize;
        let open = if open_bits > 0 { bytes.uint(1)? >> (8 - open_bits) } else { 0 };
        Ok(BitsReader { bytes, open, open_bits })
    }

    /// The next integer, of eight `bits` at least.
    #[inline(always)]
    pub fn take(&mut self, bits: usize) -> Result<u64> {
        let width = (bits - self.open_bits).div_ceil(8);
        let all = self.open | self.bytes.uint(width)? << self.open_bits;
        self.open = all >> bits;
        self.open_bits = self.open_bits + 8 * width - bits;
        Ok(all & !(u64::MAX << bits))
    }
}
