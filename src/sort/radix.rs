//! In-memory sorting of keys that lie elsewhere, most significant bytes first.
//!
//! An item is twelve bytes of its key and a handle. One round sorts the items by those bytes;
//! the groups that tie fetch the next twelve. So a key is touched once a round, not once a byte.

use super::fat_pivot::{self, Ties};
use super::item::{HANDLE_BITS, Item};

const ROUND_BYTES: usize = 12;

/// Below this many items a branch-free quicksort beats a pass over the buckets.
const LEAST_FOR_RADIX: usize = 1 << 12;
const LEAST_GAIN: usize = 32;
const DIGIT_BITS: u32 = 10;
const BUCKETS: usize = 1 << DIGIT_BITS;
const PREFETCH_DISTANCE: usize = 16;

/// Keys of one length, found by handle.
pub trait Keys {
    fn key_len(&self) -> usize;

    /// Sixteen bytes of a key from `offset`, big-endian, with zeros past its end.
    fn word(&self, handle: u32, offset: usize) -> u128;

    fn prefetch(&self, handle: u32, offset: usize);

    /// Orders items whose whole keys are equal. It may use all bits but the handle's.
    fn break_tie(&self, _items: &mut [Item]) {}
}

/// Sorts items, of which only the handles need be set, by their keys.
pub fn radix_sort(items: &mut [Item], keys: &impl Keys) {
    sort_from(items, keys, 0);
}

fn sort_from(items: &mut [Item], keys: &impl Keys, offset: usize) {
    for index in 0..items.len() {
        if let Some(&ahead) = items.get(index + PREFETCH_DISTANCE) {
            keys.prefetch(ahead as u32, offset);
        }
        let handle = items[index] as u32;
        items[index] = keys.word(handle, offset) >> HANDLE_BITS << HANDLE_BITS | Item::from(handle);
    }
    sort_words(items, &NextRound { keys, offset: offset + ROUND_BYTES });
}

/// Orders items whose keys are equal before `offset`.
struct NextRound<'k, K> {
    keys: &'k K,
    offset: usize,
}

impl<K: Keys> Ties for NextRound<'_, K> {
    #[inline(always)]
    fn order(&self, tied: &mut [Item]) {
        match self.offset < self.keys.key_len() {
            true => sort_from(tied, self.keys, self.offset),
            false => self.keys.break_tie(tied),
        }
    }

    #[inline(always)]
    fn expect(&self, item: Item) {
        if self.offset < self.keys.key_len() {
            self.keys.prefetch(item as u32, self.offset);
        }
    }
}

/// Sorts by the key bytes in the items: distributes on the first bits that differ, and recurses.
#[inline]
fn sort_words(items: &mut [Item], ties: &impl Ties) {
    match items.len() < LEAST_FOR_RADIX {
        true => fat_pivot::sort(items, ties),
        false => split_words(items, ties),
    }
}

// Not inlined, so that small sorts do not pay for its large stack frame.
#[inline(never)]
fn split_words(items: &mut [Item], ties: &impl Ties) {
    let differing = items.iter().fold(0, |bits, item| bits | (item ^ items[0])) >> HANDLE_BITS;
    if differing == 0 {
        return ties.order(items);
    }
    let shift = (Item::BITS - differing.leading_zeros()).saturating_sub(DIGIT_BITS) + HANDLE_BITS;
    let mut start = 0;
    for end in distribute(items, |item| (item >> shift) as usize % BUCKETS) {
        // A bucket that hardly shrank has skewed digits, as text has, and splits better at pivots.
        let is_skewed = (end - start) * LEAST_GAIN > items.len();
        let bucket = &mut items[start..end];
        if is_skewed {
            fat_pivot::sort(bucket, ties)
        } else {
            sort_words(bucket, ties)
        }
        start = end;
    }
}

/// Moves every item to its digit's bucket, in place, and gives the buckets' ends.
fn distribute(items: &mut [Item], digit: impl Fn(Item) -> usize) -> [usize; BUCKETS] {
    let mut ends = [0; BUCKETS];
    items.iter().for_each(|&item| ends[digit(item)] += 1);
    let mut heads = [0; BUCKETS];
    let mut total = 0;
    for (head, end) in heads.iter_mut().zip(&mut ends) {
        *head = total;
        total += *end;
        *end = total;
    }
    // Each swap settles one item and leaves another for a later sweep. Following the displaced
    // item instead would make every step wait for the one before.
    let mut unsettled = true;
    while std::mem::take(&mut unsettled) {
        for bucket in 0..BUCKETS {
            for index in heads[bucket]..ends[bucket] {
                let head = &mut heads[digit(items[index])];
                items.swap(index, *head);
                *head += 1;
                unsettled = true;
            }
        }
    }
    ends
}
