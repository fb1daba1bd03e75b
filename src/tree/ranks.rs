//! Access by rank: a suffix's position, and the lcp of any two suffixes as a range minimum.
//!
//! An inner node's lcps are the minima within and between its children, so a range takes only the
//! two paths to its ends: O(log_B N) reads.

use super::{Searcher, Subtree};
use crate::error::Result;
use crate::text::Position;

impl Searcher<'_> {
    /// The position of the suffix of `rank`, which is less than the number of keys.
    pub fn position_of(&mut self, rank: u64) -> Result<Position> {
        let Some(root) = self.tree.root() else { return Ok(Position(0)) };
        let leaf = self.leaf_with_rank(root, rank)?;
        Ok(self.leaf(leaf)?.position(rank.saturating_sub(leaf.first_rank) as usize))
    }

    /// The lcp of the suffixes of two ranks, `low < high`.
    pub fn lcp_of(&mut self, low: u64, high: u64) -> Result<u64> {
        self.tree.root().map_or(Ok(0), |root| self.least_lcp(root, low, high))
    }

    /// The least lcp of a key in a subtree with the one before it there, over ranks `low + 1..=high`.
    fn least_lcp(&mut self, place: Subtree, low: u64, high: u64) -> Result<u64> {
        if place.level == 0 {
            let mut forks = Vec::new();
            let decoded = self.leaf(place)?.decode_forks(&mut forks);
            decoded.ok_or_else(|| self.tree.misplaced(place.block))?;
            let within = (place.first_rank..)
                .zip(forks)
                .skip(1)
                .filter(|(rank, _)| (low + 1..=high).contains(rank));
            return Ok(within.map(|(_, fork)| fork).min().map_or(u64::MAX, |fork| fork.lcp()));
        }
        let node = self.node(place)?;
        let mut least = u64::MAX;
        let mut partial = Vec::new();
        let mut before = place.first_rank;
        for (key, lcp) in node.lcps().enumerate().skip(1) {
            // This lcp is the minimum over the ranks after `before`, up to `rank`.
            let rank = node.rank_of_key(key);
            if low <= before && rank <= high {
                least = least.min(lcp);
            } else if before < high && low < rank {
                partial.push(node.child(key / 2));
            }
            before = rank;
        }
        // Only a damaged node has more than the two ends.
        partial
            .into_iter()
            .take(2)
            .try_fold(least, |least, child| Ok(least.min(self.least_lcp(child, low, high)?)))
    }
}
