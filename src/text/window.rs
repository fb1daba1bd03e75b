//! A range of a text in memory: its symbols, and a bit on each that ends a document.

use super::Alphabet;
use crate::bits::{array, is_bit_set, line, prefetch, short_common_prefix};
use crate::block::{Buffer, Context};
use crate::error::Result;
use crate::parallel;

/// How far ahead one load from the bitmap sees.
pub const LOOKAHEAD: usize = 56;
/// Room behind the last symbol, so that wide loads need no special case there.
const SLACK: usize = 128;
/// The fewest symbols that are worth a thread.
const LEAST_SHARE: usize = 1 << 18;

/// A string of symbols on disk, cut into documents. The last symbol ends one.
pub trait Text: Sync {
    fn len(&self) -> u64;

    /// The width of a symbol. Symbols are big-endian, so they compare as bytes do.
    fn symbol_bytes(&self) -> usize {
        1
    }

    /// What the bytes of a stored text stand for.
    fn alphabet(&self) -> Alphabet {
        Alphabet::Bytes
    }

    /// At least the number of documents.
    fn documents(&self) -> u64;

    /// Fills `symbols` from `start`, a multiple of 8, and sets their bits in the zeroed `ends`.
    fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()>;
}

pub struct Window {
    start: u64,
    len: usize,
    capacity: usize,
    symbols: Buffer,
    ends: Buffer,
}

impl Window {
    /// The memory of a window for `capacity` symbols.
    pub fn bytes(capacity: usize, symbol_bytes: usize) -> usize {
        (capacity + 8) * symbol_bytes + SLACK + capacity / 8 + 16
    }

    pub fn new(context: &Context, text: &dyn Text, capacity: usize) -> Result<Window> {
        let symbols = context.buffer((capacity + 8) * text.symbol_bytes() + SLACK)?;
        Ok(Window { start: 0, len: 0, capacity, symbols, ends: context.buffer(capacity / 8 + 16)? })
    }

    /// A window on all of a text.
    pub fn whole(context: &Context, text: &dyn Text) -> Result<Window> {
        let mut window = Window::new(context, text, text.len() as usize)?;
        window.load(text, 0, &mut context.stream_buffer()?)?;
        Ok(window)
    }

    /// Loads as many symbols from `from` as the capacity or the text has, and up to 7 before.
    pub fn load(&mut self, text: &dyn Text, from: u64, staging: &mut [u8]) -> Result<()> {
        let (symbols, ends) = self.clear_for(text, from);
        text.read(from / 8 * 8, symbols, ends, staging)
    }

    /// As [`Window::load`], with a thread for each staging buffer.
    pub fn load_together<'s>(
        &mut self,
        text: &dyn Text,
        from: u64,
        stagings: impl ExactSizeIterator<Item = &'s mut Buffer>,
    ) -> Result<()> {
        let (start, width) = (from / 8 * 8, text.symbol_bytes());
        let (symbols, ends) = self.clear_for(text, from);
        let share = ends.len().div_ceil(stagings.len()).max(LEAST_SHARE / 8);
        let parts = symbols.chunks_mut(8 * share * width).zip(ends.chunks_mut(share));
        parallel::each(parts.zip(stagings).enumerate(), |(part, ((symbols, ends), staging))| {
            text.read(start + (8 * share * part) as u64, symbols, ends, staging)
        })
        .map(drop)
    }

    /// Moves the window, and gives the symbols and ends that are to be read.
    fn clear_for(&mut self, text: &dyn Text, from: u64) -> (&mut [u8], &mut [u8]) {
        self.start = from / 8 * 8;
        self.len = (text.len().min(from + self.capacity as u64) - self.start) as usize;
        let ends = &mut self.ends[..self.len.div_ceil(8)];
        ends.fill(0);
        (&mut self.symbols[..self.len * text.symbol_bytes()], ends)
    }

    /// The text position of index 0.
    #[inline(always)]
    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the window has `position`, and all that a look ahead from there needs.
    #[inline]
    pub fn covers(&self, position: u64, text_len: u64) -> bool {
        let needed = text_len.min(position + LOOKAHEAD as u64 + 1);
        self.start <= position && needed <= self.start + self.len as u64
    }

    /// The symbols, and arbitrary bytes behind them.
    #[inline(always)]
    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    #[inline(always)]
    pub fn ends_document(&self, index: usize) -> bool {
        is_bit_set(&self.ends, index)
    }

    /// The symbols from `index` to its document's end, or `limit` if that is less.
    /// The limit is from 1 to `LOOKAHEAD + 1`.
    #[inline(always)]
    pub fn remaining(&self, index: usize, limit: usize) -> usize {
        let ends = u64::from_le_bytes(array(&self.ends, index / 8)) >> (index % 8);
        (ends | 1 << (limit - 1)).trailing_zeros() as usize + 1
    }

    /// The index of the first symbol from `index` on that ends a document, looking no further than `end`.
    #[inline]
    pub fn next_document_end(&self, mut index: usize, end: usize) -> usize {
        while index < end {
            match self.remaining(index, LOOKAHEAD + 1) {
                remaining if remaining <= LOOKAHEAD => return end.min(index + remaining - 1),
                _ => index += LOOKAHEAD,
            }
        }
        end
    }

    /// The bytes of a text of bytes from `index` to its document's end, or `limit` of them.
    #[inline]
    pub fn suffix(&self, index: usize, limit: usize) -> &[u8] {
        let last = self.next_document_end(index, index + limit - 1);
        &self.symbols[index..=last]
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        prefetch(&self.symbols, index);
        prefetch(&self.symbols, index + 63);
        prefetch(&self.ends, index / 8);
    }

    #[inline(always)]
    pub fn prefetch_symbol(&self, index: usize, with_its_end: bool) {
        prefetch(&self.symbols, index);
        if with_its_end {
            self.prefetch_end(index);
        }
    }

    #[inline(always)]
    pub fn prefetch_end(&self, index: usize) {
        prefetch(&self.ends, index / 8);
    }

    /// One step in comparing two suffixes of a text of bytes: how many more bytes match, and,
    /// if the match stops there, the next byte of each (`None` at its end).
    #[inline(always)]
    pub fn extend_match(
        &self,
        index: usize,
        other: &Window,
        other_index: usize,
    ) -> (usize, Option<[Option<u8>; 2]>) {
        let lens =
            [self.remaining(index, LOOKAHEAD + 1), other.remaining(other_index, LOOKAHEAD + 1)];
        let lines = [line(&self.symbols, index), line(&other.symbols, other_index)];
        let matched = short_common_prefix(lines[0], lines[1], LOOKAHEAD).min(lens[0]).min(lens[1]);
        if matched == LOOKAHEAD && lens == [LOOKAHEAD + 1; 2] {
            return (matched, None);
        }
        (matched, Some([0, 1].map(|side| (matched < lens[side]).then_some(lines[side][matched]))))
    }
}
