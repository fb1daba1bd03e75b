//! Quicksort of items by their words, with the fat pivot of Bentley and Sedgewick: the items that
//! equal the pivot are split off in the middle, and go straight to the next digit.
//!
//! The loops over items do not branch on comparisons. The worst case is O(n log n) of those, and
//! O(log n) stack.

use super::item::{HANDLE_BITS, Item};
use super::lanes;
use std::hint::select_unpredictable;
use std::ops::Range;

const HANDLE_MASK: Item = (1 << HANDLE_BITS) - 1;
/// A slice of up to this many items is not partitioned.
const SHORT: usize = 1 << INDEX_BITS;
const INDEX_BITS: u32 = 5;
/// What an `i32` has left beside its sign and an index into a short slice.
const DIGEST_BITS: u32 = i32::BITS - 1 - INDEX_BITS;
/// From this many items on, the pivot is a median of medians.
const LEAST_FOR_WIDE_SAMPLE: usize = 64;
/// How many items are asked whether the pivot is fat.
const PROBES: usize = 4;
/// Steps of a partition for each test of the loop's end.
const UNROLL: usize = 2;

/// Takes over where the words cannot tell.
pub trait Ties {
    /// Orders two or more items with equal words.
    fn order(&self, tied: &mut [Item]);

    /// Says that `item` may soon be passed to `order`.
    fn expect(&self, item: Item);
}

/// Sorts by the words, and passes each group of equal ones to `ties`, whole and once.
#[inline]
pub fn sort(items: &mut [Item], ties: &impl Ties) {
    match items.len() <= SHORT {
        true => sort_short(items, ties),
        false => quicksort(items, ties, 2 * items.len().ilog2()),
    }
}

fn quicksort(mut items: &mut [Item], ties: &impl Ties, mut levels_left: u32) {
    while items.len() > SHORT {
        if levels_left == 0 {
            return sort_plainly(items, ties);
        }
        levels_left -= 1;
        let equal = partition(items, choose_pivot(items));
        quicksort(&mut items[..equal.start], ties, levels_left);
        if equal.len() > 1 {
            ties.order(&mut items[equal.clone()]);
        }
        items = &mut items[equal.end..];
    }
    sort_short(items, ties);
}

/// The same result by the standard sort, whose worst case holds however the pivots fall.
fn sort_plainly(items: &mut [Item], ties: &impl Ties) {
    items.sort_unstable();
    let groups = items.chunk_by_mut(|a, b| a ^ b <= HANDLE_MASK);
    groups.filter(|group| group.len() > 1).for_each(|group| ties.order(group));
}

fn choose_pivot(items: &[Item]) -> Item {
    let third = items.len() / 3;
    let sample = |part: usize| match items.len() < LEAST_FOR_WIDE_SAMPLE {
        true => items[part * third + third / 2],
        false => choose_pivot(&items[part * third..][..third * 3 / 8]),
    };
    let [low, high] = in_order(sample(0), sample(1));
    let [middle, _] = in_order(high, sample(2));
    in_order(low, middle)[1]
}

#[inline(always)]
fn in_order(a: Item, b: Item) -> [Item; 2] {
    [select_unpredictable(b < a, b, a), select_unpredictable(b < a, a, b)]
}

/// Moves the words smaller than the pivot's to the front, and gives the range of the equal ones
/// after them. Where those seem too few to pay for a second pass, the range is empty and they
/// stay among the larger ones, to be split off further down.
#[inline(always)]
fn partition(items: &mut [Item], pivot: Item) -> Range<usize> {
    // Whole items are compared with these bounds, which spares shifting out their handles.
    let lowest = pivot & !HANDLE_MASK;
    let highest = pivot | HANDLE_MASK;
    let start = move_to_front(items, |item| item < lowest);
    let rest = &mut items[start..];
    let probes = (0..PROBES).map(|probe| rest[probe * rest.len() / PROBES]);
    let is_fat = probes.fold(start == 0, |is_fat, item| is_fat | (item <= highest));
    start..start + if is_fat { move_to_front(rest, |item| item <= highest) } else { 0 }
}

/// Lomuto's partition of at least one item, which gives the number that `belongs` in front.
/// Holding the first item aside leaves a gap, so a step is two moves and never a branch.
#[inline(always)]
fn move_to_front(items: &mut [Item], belongs: impl Fn(Item) -> bool) -> usize {
    let held = items[0];
    let len = items.len();
    let base = items.as_mut_ptr();
    let mut count = 0;
    let mut step = |gap: usize| {
        // SAFETY: both loops below keep `gap + 1 < len`, and `count <= gap`, as it grows by at
        // most one a step.
        unsafe {
            let next = base.add(gap + 1);
            let front = base.add(count);
            count += usize::from(belongs(*next));
            // An assignment would store the item in halves, which stalls the next whole load.
            base.add(gap).copy_from(front, 1);
            front.copy_from(next, 1);
        }
    };
    let unrolled = (len - 1) / UNROLL;
    for round in 0..unrolled {
        (0..UNROLL).for_each(|offset| step(round * UNROLL + offset));
    }
    (unrolled * UNROLL..len - 1).for_each(step);
    items[items.len() - 1] = items[count];
    items[count] = held;
    count + usize::from(belongs(held))
}

#[inline(always)]
fn sort_short(items: &mut [Item], ties: &impl Ties) {
    match items {
        [] | [_] => {}
        [a, b] if *a ^ *b > HANDLE_MASK => [*a, *b] = in_order(*a, *b),
        [_, _] => ties.order(items),
        _ if items.len() <= SHORT / 2 => sort_by_digests::<{ SHORT / 2 }>(items, ties),
        _ => sort_by_digests::<SHORT>(items, ties),
    }
}

/// Sorts up to `LANES` items. A word's digest is its first bits that are not the same in all, and
/// is narrow enough for vector instructions to count the smaller ones, which gives its place.
fn sort_by_digests<const LANES: usize>(items: &mut [Item], ties: &impl Ties) {
    let differing = items.iter().fold(0, |bits, item| bits | (item ^ items[0])) >> HANDLE_BITS;
    if differing == 0 {
        return ties.order(items);
    }
    let shift = (Item::BITS - differing.leading_zeros()).saturating_sub(DIGEST_BITS) + HANDLE_BITS;
    let mut unsorted = [0; LANES];
    let mut digests = [i32::MAX; LANES];
    for (index, &item) in (0..LANES).zip(&*items) {
        // Most groups of ties are too small to hide their own cache misses.
        ties.expect(item);
        unsorted[index] = item;
        // The index makes digests distinct, and so their places.
        digests[index] = ((item >> shift) as i32) << INDEX_BITS & i32::MAX | index as i32;
    }
    let places = lanes::count_smaller(&digests, items.len());
    let mut sorted_digests = [0; LANES];
    for index in 0..items.len() {
        let place = places[index] as usize;
        items[place] = unsorted[index];
        sorted_digests[place] = digests[index] >> INDEX_BITS;
    }

    // Items with equal digests may still differ further on.
    let mut equals_next = lanes::equals_next(&sorted_digests) & ((1 << (items.len() - 1)) - 1);
    while equals_next != 0 {
        let first = equals_next.trailing_zeros();
        let last = first + (equals_next >> first).trailing_ones();
        sort_short(&mut items[first as usize..=last as usize], ties);
        equals_next &= u64::MAX << last;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;

    /// Counts the groups, and orders each by its handles.
    #[derive(Default)]
    struct ByHandle(Cell<usize>);

    impl Ties for ByHandle {
        fn order(&self, tied: &mut [Item]) {
            assert!(tied.len() > 1 && tied.iter().all(|item| item ^ tied[0] <= HANDLE_MASK));
            self.0.set(self.0.get() + 1);
            tied.sort_unstable();
        }

        fn expect(&self, _item: Item) {}
    }

    #[test]
    fn every_group_of_ties_is_passed_on_whole_and_once() {
        let mut random = fastrand::Rng::with_seed(1);
        let masks = [0, 1, 0xff, 1 << 95 | 1 << 60 | 1 << 30 | 3, 0x3ff_ffff << 70, Item::MAX];
        for len in (0..=2 * SHORT + 1).chain([1000, 5000]) {
            for mask in masks {
                let mut items: Vec<Item> = (0..len as Item)
                    .map(|handle| (random.u128(..) | !mask) << HANDLE_BITS | handle)
                    .collect();
                random.shuffle(&mut items);
                let mut expected = items.clone();
                let expected_ties = ByHandle::default();
                sort_plainly(&mut expected, &expected_ties);
                let reversed = expected.iter().rev().copied().collect();
                for items in [items, expected.clone(), reversed] {
                    for levels in [1, 64] {
                        let mut items = items.clone();
                        let ties = ByHandle::default();
                        quicksort(&mut items, &ties, levels);
                        assert!(items == expected && ties.0 == expected_ties.0, "{len} {mask:x}");
                    }
                }
            }
        }
    }
}
