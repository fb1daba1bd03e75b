//! A range of the text and of the sample ranks in memory, from which runs are made.
//!
//! The records of its suffixes overlap, so they are never laid out: a suffix is a 32-bit handle,
//! its key's length above its index in the window.

use super::cover::CLASSES;
use super::layout::{Layout, Ranked};
use crate::bits::{array, line, load_bits, prefetch, short_common_prefix};
use crate::block::{Buffer, Context, Spool, WIDE, Writer};
use crate::error::Result;
use crate::sort::{Item, Keys, LastBytes, MAX_KEY, Record, WindowedKey};
use crate::text::{Text, Window};
use std::cmp::Ordering;
use std::ops::Range;

const INDEX_BITS: u32 = 24;
/// The symbols loaded past a chunk's end, for its last keys, and the one before its start.
const OVERLAP: usize = MAX_KEY + 2;
/// The most suffixes in a chunk.
pub const MAX_LEN: usize = (1 << INDEX_BITS) - 2 * OVERLAP;
const PREFETCH_DISTANCE: usize = 32;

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
    first_rank_bit: usize,
    first_round: u64,
    /// The class of the window's first symbol.
    first_class: usize,
    /// 2^32 / period, rounded up, to divide by multiplying.
    reciprocal: u64,
    /// By offset: the bits of an open key's word that come from the text, and its length byte.
    open_words: [(u128, u128); MAX_KEY + 1],
}

#[inline(always)]
fn index_of(handle: u32) -> usize {
    (handle % (1 << INDEX_BITS)) as usize
}

#[inline(always)]
fn length_of(handle: u32) -> usize {
    (handle >> INDEX_BITS) as usize
}

/// The first eight key bytes of the suffix at `index`, with zeros past its document's end.
#[inline(always)]
fn head_of(handle: u32, index: usize, text: &[u8], width: usize) -> u64 {
    let valid = (LEADING[(length_of(handle) * width).min(8)] >> 64) as u64;
    u64::from_be_bytes(array(text, index * width)) & valid
}

/// For the word at `offset` of a key of `length`: the bits from the text, and the length byte in its place.
#[inline(always)]
fn key_bits(layout: &Layout, length: usize, offset: usize) -> (u128, u128) {
    let valid = (length.min(layout.symbols) * layout.symbol_bytes).saturating_sub(offset);
    let length_byte = match layout.key_len.wrapping_sub(offset) {
        rest @ 1..=16 => (length as u128) << (8 * (16 - rest)),
        _ => 0,
    };
    (LEADING[valid.min(16)], length_byte)
}

impl<'a> Chunk<'a> {
    fn rank_room(layout: &Layout, len: usize) -> usize {
        (len / layout.cover.period + 6) * layout.ranks_len() / 8 + 2 * WIDE
    }

    /// That of any suffix in a chunk of `len`.
    pub fn largest_index(len: usize) -> usize {
        len + OVERLAP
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
            first_rank_bit: 0,
            first_round: 0,
            first_class: 0,
            reciprocal: (1u64 << 32).div_ceil(layout.cover.period as u64),
            open_words: std::array::from_fn(|offset| key_bits(&layout, layout.symbols + 1, offset)),
        })
    }

    /// Loads what the suffixes at `positions` need, and gives their indices.
    pub fn load(&mut self, positions: Range<u64>, staging: &mut [u8]) -> Result<Range<usize>> {
        self.window.load(self.text, positions.start.saturating_sub(1), staging)?;
        let start = self.window.start();
        let period = self.layout.cover.period as u64;
        (self.first_round, self.first_class) = (start / period, (start % period) as usize);
        if let Some(ranks) = self.all_ranks {
            let round_bits = self.layout.ranks_len() as u64;
            let end = ranks.len().min(((positions.end / period + 2) * round_bits).div_ceil(8));
            let first = end.min(self.first_round * round_bits / 8);
            self.first_rank_bit = (self.first_round * round_bits % 8) as usize;
            ranks.read_at(first, &mut self.ranks[..(end - first) as usize], staging)?;
        }
        Ok((positions.start - start) as usize..(positions.end - start) as usize)
    }

    pub fn window(&self) -> &Window {
        &self.window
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

    /// The bit at which the ranks of a suffix start.
    #[inline(always)]
    fn rank_offset(&self, (round, class): (usize, usize)) -> usize {
        let cover = self.layout.cover;
        let sample =
            round * cover.members.len() + usize::from(cover.members_below[class % CLASSES]);
        self.first_rank_bit + sample * self.layout.rank_bits
    }

    /// Calls `visit` with the handle and the first eight key bytes of each sample suffix in `range`.
    #[inline(always)]
    pub fn scan_sample(&self, range: Range<usize>, mut visit: impl FnMut(u32, u64)) {
        let Layout { cover, symbol_bytes: width, .. } = self.layout;
        let text = self.window.symbols();
        let mut round_start = range.start as isize - self.round_and_class(range.start).1 as isize;
        while round_start < range.end as isize {
            for &class in cover.members {
                let index = (round_start + class as isize) as usize;
                if range.contains(&index) {
                    let handle = self.handle(index);
                    visit(handle, head_of(handle, index, text, width));
                }
            }
            round_start += cover.period as isize;
        }
    }

    /// As [`Chunk::scan_sample`], for all suffixes in `range`.
    #[inline(always)]
    pub fn scan_all(&self, range: Range<usize>, mut visit: impl FnMut(u32, u64)) {
        let Layout { symbol_bytes: width, symbols, .. } = self.layout;
        let text = self.window.symbols();
        let mut start = range.start;
        while start < range.end {
            // Until a document's end comes into reach, every key is open.
            let last =
                self.window.next_document_end(start, self.window.len().min(range.end + symbols));
            let first_closed = (last + 1).saturating_sub(symbols).clamp(start, range.end);
            for index in start..first_closed {
                visit(
                    ((symbols + 1) << INDEX_BITS | index) as u32,
                    u64::from_be_bytes(array(text, index * width)),
                );
            }
            // Where documents are short, looking for the next end costs more than it saves.
            start = range.end.min(first_closed + 2 * symbols + 32);
            for index in first_closed..start {
                let handle = self.handle(index);
                visit(handle, head_of(handle, index, text, width));
            }
        }
    }

    /// Whether a suffix sorts before a splitter. With `exact` the splitter is a suffix;
    /// without, it stands before all suffixes that have its key.
    #[inline(never)]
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
        let own = Ranked { class: place.1, bytes: &self.ranks, first_bit: self.rank_offset(place) };
        layout.order_by_rank(own, layout.ranked(splitter)).is_lt()
    }

    /// Lays out a suffix's payload, and spoils the bytes behind it. The result is the byte before the
    /// suffix, if the payload ends with that.
    #[inline(always)]
    fn write_payload(&self, handle: u32, payload: &mut [u8], len: usize) -> Option<u8> {
        let index = index_of(handle);
        let (round, class) = self.round_and_class(index);
        let width = self.layout.symbol_bytes;
        let mut previous_symbol = [0; 4];
        let mut starts_document = true;
        if self.layout.has_previous_symbol() && index > 0 {
            previous_symbol = array(self.window.symbols(), (index - 1) * width);
            starts_document = self.window.ends_document(index - 1);
        }
        let address = self.layout.address(self.first_round + round as u64, class, starts_document);
        let front_bits = self.layout.address_bits;
        let first_bit = self.rank_offset((round, class));
        let head = address | load_bits(&self.ranks, first_bit, 57) << front_bits;
        payload[..8].copy_from_slice(&head.to_le_bytes());
        // An unaligned load holds seven whole bytes.
        let mut at = 8;
        while at < len {
            let bits = load_bits(&self.ranks, first_bit + 8 * at - front_bits, 56);
            payload[at..at + 8].copy_from_slice(&bits.to_le_bytes());
            at += 7;
        }
        self.layout.has_previous_symbol().then(|| {
            payload[len - width..][..4].copy_from_slice(&previous_symbol);
            previous_symbol[(width - 1) % 4]
        })
    }

    pub fn record(&self, handle: u32) -> Record {
        let mut record = Record::EMPTY;
        for offset in (0..self.layout.key_len).step_by(16) {
            record.key[offset..offset + 16]
                .copy_from_slice(&self.word(handle, offset).to_be_bytes());
        }
        self.write_payload(handle, &mut record.payload, self.layout.shape().payload);
        record
    }

    /// Writes sorted suffixes as a run.
    /// Their keys are front-coded straight from the text, without being laid out first.
    #[inline(never)]
    pub fn write_run<T: Copy>(
        &self,
        items: &[T],
        handle_of: impl Fn(T) -> u32,
        run: &mut Writer,
    ) -> Result<()> {
        let layout = self.layout;
        let symbols = self.window.symbols();
        let width = layout.symbol_bytes;
        let key_len = layout.key_len;
        let payload_len = layout.shape().payload;
        let mut before = None;
        let mut last_bytes = LastBytes::default();
        for (at, &item) in items.iter().enumerate() {
            if let Some(&ahead) = items.get(at + PREFETCH_DISTANCE) {
                let index = index_of(handle_of(ahead));
                prefetch(symbols, (index * width).wrapping_sub(1));
                prefetch(symbols, index * width + (key_len + WIDE).min(62));
                if layout.has_previous_symbol() {
                    self.window.prefetch_end(index.wrapping_sub(1));
                }
                self.prefetch_ranks(self.rank_offset(self.round_and_class(index)));
            }
            let handle = handle_of(item);
            let shared =
                before.replace(handle).map_or(0, |before| self.shared_bytes(before, handle));
            let key = WindowedKey {
                rest: line(symbols, index_of(handle) * width + shared),
                len: key_len,
                shared,
                zeros_from: (length_of(handle) < layout.symbols).then(|| length_of(handle) * width),
                last_byte: length_of(handle) as u8,
            };
            key.write(run, &mut last_bytes, |payload| {
                (payload_len, self.write_payload(handle, payload, payload_len))
            })?;
        }
        Ok(())
    }

    /// The bytes that a key shares with the smaller or equal one `before` it.
    #[inline(always)]
    fn shared_bytes(&self, before: u32, handle: u32) -> usize {
        let Layout { symbol_bytes: width, symbols, key_len, .. } = self.layout;
        let key = |handle| line(self.window.symbols(), index_of(handle) * width);
        let valid = |handle| length_of(handle).min(symbols) * width;
        let both = valid(before).min(valid(handle));
        let shared = short_common_prefix(key(before), key(handle), both);
        if length_of(before) != length_of(handle) && shared == both {
            // The shorter key goes on in zeros.
            let rest = &key(handle)[both..valid(handle)];
            return rest
                .iter()
                .position(|&byte| byte != 0)
                .map_or(key_len - 1, |zeros| both + zeros);
        }
        std::hint::select_unpredictable(shared == both, key_len, shared)
    }

    #[inline(always)]
    fn prefetch_ranks(&self, offset: usize) {
        prefetch(&self.ranks, offset / 8);
        prefetch(&self.ranks, offset / 8 + WIDE - 1);
    }
}

impl Keys for Chunk<'_> {
    fn key_len(&self) -> usize {
        self.layout.key_len
    }

    #[inline(always)]
    fn word(&self, handle: u32, offset: usize) -> u128 {
        let width = self.layout.symbol_bytes;
        let length = length_of(handle);
        let bytes =
            u128::from_be_bytes(array(self.window.symbols(), index_of(handle) * width + offset));
        let (from_text, length_byte) = match length > self.layout.symbols {
            true => self.open_words[offset % (MAX_KEY + 1)],
            false => key_bits(&self.layout, length, offset),
        };
        bytes & from_text | length_byte
    }

    #[inline(always)]
    fn prefetch(&self, handle: u32, offset: usize) {
        prefetch(self.window.symbols(), index_of(handle) * self.layout.symbol_bytes + offset);
    }

    fn break_tie(&self, items: &mut [Item]) {
        if length_of(items[0] as u32) <= self.layout.symbols {
            return items.sort_unstable_by_key(|&item| item as u32);
        }
        if self.layout.rank_bits == 0 {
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
            bytes: &self.ranks,
            first_bit: (item >> 64) as usize,
        };
        items.sort_unstable_by(|&a, &b| self.layout.order_by_rank(ranked(a), ranked(b)));
    }
}
