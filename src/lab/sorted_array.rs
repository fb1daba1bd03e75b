//! Binary search over the leaves as a plain suffix array, with or without Manber and Myers's lcps.
//!
//! Leaves differ in their number of keys, so the search halves the leaves first and then the keys
//! of one. It reads what it would in an array: a block of positions and the text for each probe.

use crate::block::BlockNo;
use crate::error::Result;
use crate::text::Comparison;
use crate::tree::{Key, Searcher};
use std::ops::Range;

/// A suffix that bounds the search, and what it shares with the pattern.
#[derive(Clone, Copy)]
struct Bound {
    rank: u64,
    matched: usize,
}

/// The search for one end of the matches.
#[derive(Clone)]
struct Interval {
    /// The ranks that are still open, and the leaves that hold them.
    ranks: Range<u64>,
    leaves: Range<u64>,
    below: Option<Bound>,
    above: Option<Bound>,
}

/// The two ends share their probes until one matches.
pub fn find(searcher: &mut Searcher, pattern: &[u8], with_lcps: bool) -> Result<Range<u64>> {
    let ranks = 0..searcher.tree.keys();
    let leaves = 0..searcher.tree.leaves();
    let mut lower = Interval { ranks, leaves, below: None, above: None };
    let mut upper = None;
    while !lower.ranks.is_empty() {
        let (leaf, bound, suffix_is_less) = lower.probe(searcher, pattern, with_lcps)?;
        if bound.matched == pattern.len() && upper.is_none() {
            upper.insert(lower.clone()).narrow(leaf, bound, true);
        }
        lower.narrow(leaf, bound, suffix_is_less);
    }
    let Some(mut upper) = upper else { return Ok(0..0) };
    while !upper.ranks.is_empty() {
        let (leaf, bound, _) = upper.probe(searcher, pattern, with_lcps)?;
        upper.narrow(leaf, bound, bound.matched == pattern.len());
    }
    Ok(lower.ranks.start..upper.ranks.start)
}

impl Interval {
    /// Compares the middle suffix: its leaf, itself as a bound, and whether it is the smaller.
    fn probe(
        &self,
        searcher: &mut Searcher,
        pattern: &[u8],
        with_lcps: bool,
    ) -> Result<(u64, Bound, bool)> {
        let leaf = self.leaves.start.midpoint(self.leaves.end);
        let node = searcher.leaf_alone(BlockNo(leaf))?;
        let rank = if leaf > self.leaves.start {
            node.place.first_rank
        } else {
            self.ranks.start.midpoint(self.ranks.end)
        };
        let Some(index) =
            rank.checked_sub(node.place.first_rank).filter(|_| self.ranks.contains(&rank))
        else {
            return Err(searcher.tree.file().damaged(format!("leaf {leaf} is out of order")));
        };
        let key = Key::in_leaf(&node, index as usize);
        let Comparison { matched, suffix_is_less } = match with_lcps {
            true => self.compare_skipping(searcher, key, rank, pattern)?,
            false => searcher.compare(key, "binary search", pattern, 0)?,
        };
        Ok((leaf, Bound { rank, matched }, suffix_is_less))
    }

    /// The lcp of the middle with the bound that matches more either decides, or says where to go on.
    fn compare_skipping(
        &self,
        searcher: &mut Searcher,
        key: Key,
        rank: u64,
        pattern: &[u8],
    ) -> Result<Comparison> {
        let [below, above] =
            [self.below, self.above].map(|bound| bound.map_or(0, |bound| bound.matched));
        let (known, shared) = match (self.below, self.above) {
            (Some(bound), _) if below > above => (below, searcher.lcp_of(bound.rank, rank)?),
            (_, Some(bound)) if above > below => (above, searcher.lcp_of(rank, bound.rank)?),
            _ => (below, below as u64),
        };
        let shared = shared.min(pattern.len() as u64) as usize;
        if shared == known {
            return searcher.compare(key, "binary search", pattern, known);
        }
        let matched = shared.min(known);
        searcher.record(key, "range minimum", 0, matched);
        Ok(Comparison { matched, suffix_is_less: (shared > known) == (below > above) })
    }

    fn narrow(&mut self, leaf: u64, bound: Bound, goes_up: bool) {
        if goes_up {
            (self.ranks.start, self.leaves.start, self.below) = (bound.rank + 1, leaf, Some(bound));
        } else {
            (self.ranks.end, self.above) = (bound.rank, Some(bound));
            self.leaves.end = leaf.max(self.leaves.start + 1);
        }
    }
}
