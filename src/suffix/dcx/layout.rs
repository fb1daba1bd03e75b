//! The record that stands for a suffix in a sort, and the order of such records.
//!
//! ```text
//! key:      first symbols, zeros after the document's end | length
//! payload:  address | ranks of the next |D| samples | symbol before the suffix (for the lcps)
//! ```
//!
//! The payload's fields are as many bits wide as the text needs. Both parts end with a byte that sorted
//! suffixes mostly share, which a run then leaves out.
//!
//! The length is that of the suffix, or one more than the key's symbols if it goes on: the key is
//! then *open*. Equal open keys are ordered by a rank, and equal closed keys by position.

use super::Level;
use super::cover::{CLASSES, Cover};
use crate::bits::{bits_for, load_bits, load_uint};
use crate::sort::{Record, Shape, TieBreak};
use std::cmp::Ordering;

/// The bytes of text that name a sample. Longer names are more often unique, and those leave the
/// recursion; that pays more where the sample is dense. Both fill their last radix round.
const DENSE_NAME_BYTES: usize = 47;
const SPARSE_NAME_BYTES: usize = 35;
/// The least bytes of text in a key of the last sort. Longer keys leave fewer ties and fewer long
/// lcps, but where runs are radix-sorted, a key that fits one round is faster.
const PRESORTED_KEY_BYTES: usize = 20;
const RADIX_KEY_BYTES: usize = 11;

#[derive(Clone, Copy)]
pub struct Layout {
    pub cover: &'static Cover,
    pub symbol_bytes: usize,
    /// The symbols in a key.
    pub symbols: usize,
    pub key_len: usize,
    /// Eight at least.
    pub address_bits: usize,
    class_bits: u32,
    /// 1 if the record has the symbol before the suffix, and the address a bit for "starts a document".
    previous: usize,
    /// 0 while the sample is being named, when there are no ranks yet.
    pub rank_bits: usize,
}

impl Layout {
    /// A name must span a whole period, to reach the next sample of its class.
    pub fn for_naming(level: &Level) -> Layout {
        let bytes = if level.cover.density() > 0.25 { DENSE_NAME_BYTES } else { SPARSE_NAME_BYTES };
        Layout::new(level, level.cover.period.max(bytes / level.text.symbol_bytes()), 0, false)
    }

    /// A key must span the longest shift into the sample.
    pub fn for_ordering(level: &Level) -> Layout {
        let bytes = if level.presorts() { PRESORTED_KEY_BYTES } else { RADIX_KEY_BYTES };
        let width = level.text.symbol_bytes();
        // A scan picks out suffixes by their first eight bytes, which must all be symbols.
        let symbols = (level.cover.period - 1).max(bytes / width).max(8usize.div_ceil(width));
        Layout::new(level, symbols, level.rank_bits(), level.with_previous_symbol)
    }

    fn new(level: &Level, symbols: usize, rank_bits: usize, with_previous_symbol: bool) -> Layout {
        let cover = level.cover;
        let symbol_bytes = level.text.symbol_bytes();
        let mut layout = Layout {
            cover,
            symbol_bytes,
            symbols,
            key_len: symbols * symbol_bytes + 1,
            address_bits: 0,
            class_bits: bits_for(cover.period as u64 - 1),
            previous: usize::from(with_previous_symbol),
            rank_bits,
        };
        let last = layout.address(level.text.len() / cover.period as u64, cover.period - 1, true);
        layout.address_bits = level.plan.int_bits(last);
        layout
    }

    pub fn shape(&self) -> Shape {
        Shape { key: self.key_len, payload: self.ranks_end() + self.previous * self.symbol_bytes }
    }

    /// The bytes up to the end of the ranks.
    #[inline(always)]
    fn ranks_end(&self) -> usize {
        (self.address_bits + self.ranks_len()).div_ceil(8)
    }

    #[inline(always)]
    pub fn has_previous_symbol(&self) -> bool {
        self.previous == 1
    }

    /// The bits of a record's ranks.
    #[inline(always)]
    pub fn ranks_len(&self) -> usize {
        self.cover.members.len() * self.rank_bits
    }

    /// A position as its round (position / period) above its class, so that the merge need not
    /// divide. Addresses sort as positions do.
    #[inline(always)]
    pub fn address(&self, round: u64, class: usize, starts_document: bool) -> u64 {
        (round << self.class_bits | class as u64) << self.previous
            | u64::from(starts_document) & self.previous as u64
    }

    #[inline(always)]
    fn address_of(&self, record: &Record) -> u64 {
        load_bits(&record.payload, 0, self.address_bits)
    }

    #[inline(always)]
    pub fn round_and_class(&self, record: &Record) -> (u64, usize) {
        let address = self.address_of(record) >> self.previous;
        (address >> self.class_bits, address as usize & ((1 << self.class_bits) - 1))
    }

    #[inline(always)]
    pub fn position(&self, record: &Record) -> u64 {
        let (round, class) = self.round_and_class(record);
        round * self.cover.period as u64 + class as u64
    }

    /// The suffix's length in symbols, or `symbols + 1` if it is longer than the key.
    #[inline(always)]
    pub fn length(&self, record: &Record) -> usize {
        usize::from(record.key[self.key_len - 1])
    }

    #[inline(always)]
    pub fn is_open(&self, record: &Record) -> bool {
        self.length(record) > self.symbols
    }

    /// A number for the symbol before the suffix; `None` if the suffix starts a document.
    #[inline(always)]
    pub fn previous_symbol(&self, record: &Record) -> Option<u64> {
        (record.payload[0] & 1 == 0).then_some(load_uint(
            &record.payload,
            self.ranks_end(),
            self.symbol_bytes,
        ))
    }

    #[inline(always)]
    pub fn ranked<'r>(&self, record: &'r Record) -> Ranked<'r> {
        Ranked {
            class: self.round_and_class(record).1,
            bytes: &record.payload,
            first_bit: self.address_bits,
        }
    }

    /// The heart of the algorithm: orders two suffixes with equal open keys by the ranks of the
    /// samples where they meet.
    #[inline(always)]
    pub fn order_by_rank(&self, a: Ranked, b: Ranked) -> Ordering {
        let rank = |own: Ranked, other: Ranked| {
            let passed = self.cover.meeting[own.class % CLASSES][other.class % CLASSES];
            load_bits(
                own.bytes,
                own.first_bit + usize::from(passed) * self.rank_bits,
                self.rank_bits,
            )
        };
        rank(a, b).cmp(&rank(b, a))
    }
}

/// A suffix's class, and where to find the ranks of the samples from its position on.
#[derive(Clone, Copy)]
pub struct Ranked<'a> {
    pub class: usize,
    pub bytes: &'a [u8],
    pub first_bit: usize,
}

impl TieBreak for Layout {
    #[inline(always)]
    fn precedes(&self, a: &Record, b: &Record) -> bool {
        match (self.is_open(a), self.rank_bits) {
            (false, _) => self.address_of(a) < self.address_of(b),
            (true, 0) => false,
            (true, _) => self.order_by_rank(self.ranked(a), self.ranked(b)).is_lt(),
        }
    }
}
