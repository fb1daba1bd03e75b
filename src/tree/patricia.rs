//! The Patricia trie of a node's keys, searched in its serial form. Nothing here reads text.
//!
//! Key i leaves the path of key i - 1 at depth `lcps[i]`, on an edge labelled `branches[i]`. The
//! first edge out of each trie node has no label: it is taken when no other fits. A key that ends
//! at its fork has the label 0, which is harmless, since it sorts before a real 0.

use super::node::{LONG, Node};
use crate::bits::differing_places;
use crate::text::Comparison;
use std::ops::Range;

pub trait Patricia {
    /// Blind search: follows the labels alone to a key that shares the longest prefix with the
    /// pattern. One comparison with that key then tells all.
    fn blind_search(&self, pattern: &[u8]) -> usize;

    /// The keys that share at least `depth` bytes with `key`.
    fn sharing(&self, key: usize, depth: usize) -> Range<usize>;

    /// How many keys are smaller than a pattern that differs from `key`, the result of blind search.
    fn place(&self, key: usize, pattern: &[u8], comparison: Comparison) -> usize;
}

/// Runs `search` on a node's trie, for a pattern of `pattern_len` bytes.
pub fn with_trie<R>(node: &Node, pattern_len: usize, search: impl FnOnce(&dyn Patricia) -> R) -> R {
    // Depths beyond the pattern's end are all alike, so a short pattern needs only the codes.
    if pattern_len <= LONG.into() {
        return search(&Trie { lcps: node.lcp_codes, branches: node.branches });
    }
    let lcps: Vec<u32> = node.lcps().map(u32::saturating).collect();
    search(&Trie { lcps: &lcps, branches: node.branches })
}

struct Trie<'a, D> {
    lcps: &'a [D],
    branches: &'a [u8],
}

const LANES: usize = 16;

trait Depth: Copy + Ord + Into<u64> {
    fn saturating(depth: u64) -> Self;

    /// A bit for each of `lcps` that is less than `depth`.
    fn places_below(lcps: &[Self; LANES], depth: Self) -> u32 {
        (0..LANES).fold(0, |places, at| places | u32::from(lcps[at] < depth) << at)
    }
}

impl Depth for u8 {
    #[inline(always)]
    fn places_below(lcps: &[u8; LANES], depth: u8) -> u32 {
        differing_places(*lcps, lcps.map(|lcp| lcp.max(depth)))
    }

    fn saturating(depth: u64) -> u8 {
        depth.try_into().unwrap_or(u8::MAX)
    }
}

impl Depth for u32 {
    fn saturating(depth: u64) -> u32 {
        depth.try_into().unwrap_or(u32::MAX)
    }
}

impl<D: Depth> Trie<'_, D> {
    /// The first key from `from` on that forks above `depth`, or the number of keys.
    #[inline]
    fn next_fork_above(&self, mut from: usize, depth: usize) -> usize {
        let depth = D::saturating(depth as u64);
        // Whole subtrees are skipped here, sixteen keys at a step.
        while let Some(lcps) = self.lcps[from..].first_chunk::<LANES>() {
            match D::places_below(lcps, depth) {
                0 => from += LANES,
                places => return from + places.trailing_zeros() as usize,
            }
        }
        from + self.lcps[from..].iter().take_while(|&&lcp| lcp >= depth).count()
    }

    fn depth(&self, key: usize) -> usize {
        self.lcps[key].into() as usize
    }
}

impl<D: Depth> Patricia for Trie<'_, D> {
    fn blind_search(&self, pattern: &[u8]) -> usize {
        let mut chosen = 0;
        let mut key = 0;
        let mut reach = pattern.len();
        loop {
            key = self.next_fork_above(key + 1, reach);
            if key == self.lcps.len() {
                return chosen;
            }
            let depth = self.depth(key);
            // Take the edge, or pass over all that hangs from it.
            (chosen, reach) = match self.branches[key] == pattern[depth] {
                true => (key, pattern.len()),
                false => (chosen, depth + 1),
            };
        }
    }

    fn sharing(&self, key: usize, depth: usize) -> Range<usize> {
        let first = (1..=key).rev().find(|&key| self.depth(key) < depth).unwrap_or(0);
        first..self.next_fork_above(key + 1, depth)
    }

    fn place(&self, key: usize, pattern: &[u8], comparison: Comparison) -> usize {
        let depth = comparison.matched;
        let alike = self.sharing(key, depth + 1);
        if !comparison.suffix_is_less {
            return alike.start;
        }
        let mut next = alike.end;
        while next < self.lcps.len()
            && self.depth(next) == depth
            && self.branches[next] <= pattern[depth]
        {
            next = self.next_fork_above(next + 1, depth + 1);
        }
        next
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::common_prefix;

    #[test]
    fn one_comparison_places_any_pattern() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..3000 {
            let count = random.usize(1..70);
            let mut string = || (0..random.usize(1..7)).map(|_| random.u8(..3)).collect::<Vec<_>>();
            let mut keys = (0..count).map(|_| string()).collect::<Vec<_>>();
            let pattern = string();
            keys.sort();
            let lcps: Vec<u8> =
                (0..count).map(|i| common_prefix(&keys[i.max(1) - 1], &keys[i]) as u8).collect();
            let branches: Vec<u8> =
                (0..count).map(|i| *keys[i].get(lcps[i] as usize).unwrap_or(&0)).collect();
            let trie = Trie { lcps: &lcps, branches: &branches };

            let key = trie.blind_search(&pattern);
            let matched = common_prefix(&keys[key], &pattern);
            assert_eq!(Some(matched), keys.iter().map(|key| common_prefix(key, &pattern)).max());
            let smaller = keys.partition_point(|key| *key < pattern);
            if matched == pattern.len() {
                let matches = keys.iter().filter(|key| key.starts_with(&pattern)).count();
                assert_eq!(trie.sharing(key, matched), smaller..smaller + matches);
            } else {
                let comparison = Comparison { matched, suffix_is_less: keys[key] < pattern };
                assert_eq!(trie.place(key, &pattern, comparison), smaller);
            }
        }
    }
}
