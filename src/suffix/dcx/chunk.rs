//! A stretch of the text and of the sample ranks in memory, from which runs are made.
//!
//! The records of its suffixes overlap, so they are never laid out: a suffix is a 32-bit handle,
//! its key's length above its index in the window.

use super::cover::CLASSES;
use super::layout::{Layout, Ranked};
use crate::bits::{array, prefetch};
use crate::block::{Buffer, Context, Spool, WIDE};
use crate::error::Result;
use crate::sort::{Item, Keys, MAX_KEY, Record, RunWriter};
use crate::text::{Text, Window};
use std::cmp::Ordering;
use std::ops::Range;

const INDEX_BITS: u32 = 24;
/// The symbols loaded past a chunk's end, for its last keys, and the one before its start.
const OVERLAP: usize = MAX_KEY + 2;
/// The most suffixes in a chunk.
pub const MAX_LEN: usize = (1 << INDEX_BITS) - 2 * OVERLAP;
const PREFETCH_DISTANCE: usize = 16;

/// `LEADING[k]` has ones in its first `k` bytes.
const LEADING: [u128; 17] = {
    let mut masks = [u128::MAX; 17];
    let mut bytes = 0;
    while bytes < 16 {
        masks[bytes] = !(u128::MAX >> (8 * bytes));
        bytes += 1;
    }
    masks
};

pub struct Chunk<'a> {
    layout: Layout,
    text: &'a dyn Text,
    all_ranks: Option<&'a Spool>,
    window: Window,
    /// The ranks from the start of the round in which the window starts.
    ranks: Buffer,
    first_round: u64,
    /// The class of the window's first symbol.
    first_class: usize,
    /// 2^32 / period, rounded up, to divide by multiplying.
    reciprocal: u64,
    /// By offset in a key: the length byte's place value in the word there, or 0.
    length_place: [u128; MAX_KEY],
}

#[inline(always)]
fn index_of(handle: u32) -> usize {
    (handle % (1 << INDEX_BITS)) as usize
}

#[inline(always)]
fn length_of(handle: u32) -> usize {
    (handle >> INDEX_BITS) as usize
}

impl<'a> Chunk<'a> {
    fn rank_room(layout: &Layout, len: usize) -> usize {
        (len / layout.cover.period + 6) * layout.ranks_len() + 2 * WIDE
    }

    /// The memory of a chunk of `len` suffixes.
    pub fn bytes(layout: &Layout, len: usize) -> usize {
        Window::bytes(len + OVERLAP, layout.symbol_bytes) + Chunk::rank_room(layout, len)
    }

    pub fn new(
        context: &Context,
        layout: Layout,
        text: &'a dyn Text,
        all_ranks: Option<&'a Spool>,
        len: usize,
    ) -> Result<Chunk<'a>> {
        Ok(Chunk {
            layout,
            text,
            all_ranks,
            window: Window::new(context, text, len + OVERLAP)?,
            ranks: context.buffer(Chunk::rank_room(&layout, len))?,
            first_round: 0,
            first_class: 0,
            reciprocal: (1u64 << 32).div_ceil(layout.cover.period as u64),
            length_place: std::array::from_fn(|offset| match layout.key_len.checked_sub(offset) {
                Some(rest @ 1..=16) => 1 << (8 * (16 - rest)),
                _ => 0,
            }),
        })
    }

    /// Loads what the suffixes at `positions` need, and gives their indices.
    pub fn load(&mut self, positions: Range<u64>, staging: &mut [u8]) -> Result<Range<usize>> {
        self.window.load(self.text, positions.start.saturating_sub(1), staging)?;
        let (start, period) = (self.window.start(), self.layout.cover.period as u64);
        (self.first_round, self.first_class) = (start / period, (start % period) as usize);
        if let Some(ranks) = self.all_ranks {
            let round_bytes = self.layout.ranks_len() as u64;
            let end = ranks.len().min((positions.end / period + 2) * round_bytes);
            let first = end.min(self.first_round * round_bytes);
            ranks.read_at(first, &mut self.ranks[..(end - first) as usize], staging)?;
        }
        Ok((positions.start - start) as usize..(positions.end - start) as usize)
    }

    #[inline(always)]
    pub fn handle(&self, index: usize) -> u32 {
        (self.window.remaining(index, self.layout.symbols + 1) << INDEX_BITS | index) as u32
    }

    /// The round, counted from the window's first, and the class of the suffix at `index`.
    #[inline(always)]
    fn round_and_class(&self, index: usize) -> (usize, usize) {
        let offset = index + self.first_class;
        let round = ((offset as u64 * self.reciprocal) >> 32) as usize;
        (round, offset - round * self.layout.cover.period)
    }

    /// Where the ranks of a suffix start.
    #[inline(always)]
    fn rank_offset(&self, (round, class): (usize, usize)) -> usize {
        let cover = self.layout.cover;
        (round * cover.members.len() + usize::from(cover.members_below[class % CLASSES]))
            * self.layout.rank_bytes
    }

    /// Calls `visit` with the indices in `range` that are sample positions.
    #[inline(always)]
    pub fn for_each_sample(&self, range: Range<usize>, mut visit: impl FnMut(usize)) {
        let cover = self.layout.cover;
        let mut round_start = range.start as isize - self.round_and_class(range.start).1 as isize;
        while round_start < range.end as isize {
            for &class in cover.members {
                let index = (round_start + class as isize) as usize;
                if range.contains(&index) {
                    visit(index);
                }
            }
            round_start += cover.period as isize;
        }
    }

    /// The first eight bytes of a key.
    #[inline(always)]
    pub fn head(&self, handle: u32) -> u64 {
        let width = self.layout.symbol_bytes;
        let bytes = u64::from_be_bytes(array(self.window.symbols(), index_of(handle) * width));
        bytes & (LEADING[(length_of(handle) * width).min(8)] >> 64) as u64
    }

    /// Whether a suffix sorts before a splitter. With `exact` the splitter is a suffix;
    /// without, it stands before all suffixes that have its key.
    #[inline]
    pub fn precedes(&self, handle: u32, splitter: &Record, exact: bool) -> bool {
        let layout = &self.layout;
        for offset in (0..layout.key_len).step_by(16) {
            match self.word(handle, offset).cmp(&splitter.word(layout.key_len, offset)) {
                Ordering::Equal => {}
                order => return order == Ordering::Less,
            }
        }
        if !exact {
            return false;
        }
        if !layout.is_open(splitter) {
            return self.window.start() + (index_of(handle) as u64) < layout.position(splitter);
        }
        let place = self.round_and_class(index_of(handle));
        let own = Ranked { class: place.1, ranks: &self.ranks[self.rank_offset(place)..] };
        layout.precedes_by_rank(own, layout.ranked(splitter))
    }

    /// A suffix's address with the byte before it above, and its ranks.
    #[inline(always)]
    fn payload(&self, handle: u32) -> (u64, &[u8]) {
        let index = index_of(handle);
        let (round, class) = self.round_and_class(index);
        let (mut previous_byte, mut starts_document) = (0, true);
        if self.layout.has_previous_byte() && index > 0 {
            previous_byte = u64::from(self.window.symbols()[index - 1]);
            starts_document = self.window.ends_document(index - 1);
        }
        let address = self.layout.address(self.first_round + round as u64, class, starts_document);
        let front = previous_byte << (8 * self.layout.address_bytes) | address;
        (front, &self.ranks[self.rank_offset((round, class))..])
    }

    pub fn record(&self, handle: u32) -> Record {
        let mut record = Record::EMPTY;
        for offset in (0..self.layout.key_len).step_by(16) {
            record.key[offset..offset + 16]
                .copy_from_slice(&self.word(handle, offset).to_be_bytes());
        }
        let ((front, ranks), len) = (self.payload(handle), self.layout.ranks_len());
        record.payload[..8].copy_from_slice(&front.to_le_bytes());
        record.payload[self.layout.ranks_offset()..][..len].copy_from_slice(&ranks[..len]);
        record
    }

    /// Writes the records of sorted suffixes.
    pub fn write_run(&self, items: &[Item], run: &mut RunWriter) -> Result<()> {
        for (at, &item) in items.iter().enumerate() {
            if let Some(&ahead) = items.get(at + PREFETCH_DISTANCE) {
                self.prefetch(ahead as u32, 0);
                self.prefetch(ahead as u32, self.layout.key_len);
                self.prefetch_ranks(self.rank_offset(self.round_and_class(index_of(ahead as u32))));
            }
            let out = run.push_key(|offset| self.word(item as u32, offset))?;
            let (front, ranks) = self.payload(item as u32);
            out.uint(front, self.layout.ranks_offset())?;
            out.write_wide(ranks, self.layout.ranks_len())?;
        }
        Ok(())
    }

    #[inline(always)]
    fn prefetch_ranks(&self, offset: usize) {
        prefetch(&self.ranks, offset);
        prefetch(&self.ranks, offset + WIDE - 1);
    }
}

impl Keys for Chunk<'_> {
    fn key_len(&self) -> usize {
        self.layout.key_len
    }

    #[inline(always)]
    fn word(&self, handle: u32, offset: usize) -> u128 {
        let (width, length) = (self.layout.symbol_bytes, length_of(handle));
        let bytes =
            u128::from_be_bytes(array(self.window.symbols(), index_of(handle) * width + offset));
        let valid = (length.min(self.layout.symbols) * width).saturating_sub(offset);
        bytes & LEADING[valid.min(16)] | self.length_place[offset].wrapping_mul(length as u128)
    }

    #[inline(always)]
    fn prefetch(&self, handle: u32, offset: usize) {
        prefetch(self.window.symbols(), index_of(handle) * self.layout.symbol_bytes + offset);
    }

    fn break_tie(&self, items: &mut [Item]) {
        if length_of(items[0] as u32) <= self.layout.symbols {
            return items.sort_unstable_by_key(|&item| item as u32);
        }
        if self.layout.rank_bytes == 0 {
            return;
        }
        for item in items.iter_mut() {
            let place = self.round_and_class(index_of(*item as u32));
            let offset = self.rank_offset(place);
            self.prefetch_ranks(offset);
            *item = (offset as Item) << 64 | (place.1 as Item) << 32 | Item::from(*item as u32);
        }
        let ranked = |item: Item| Ranked {
            class: (item >> 32) as u8 as usize,
            ranks: &self.ranks[(item >> 64) as usize..],
        };
        items.sort_unstable_by(|&a, &b| match self.layout.precedes_by_rank(ranked(a), ranked(b)) {
            true => Ordering::Less,
            false => Ordering::Greater,
        });
    }
}
