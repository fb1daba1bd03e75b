//! From ranks to positions: a descent to each end, and a scan of the leaves between, O(occ/B).

use super::leaf::Leaf;
use super::{Searcher, Subtree};
use crate::block::Context;
use crate::error::Result;
use crate::text::Position;
use std::ops::Range;

impl Searcher<'_> {
    pub(super) fn leaf_with_rank(&mut self, root: Subtree, rank: u64) -> Result<Subtree> {
        let mut place = root;
        while place.level > 0 {
            place = self.node(place)?.child_with_rank(rank);
        }
        Ok(place)
    }

    /// Gives `visit` the positions of the suffixes of `ranks`, in suffix order.
    pub fn report(
        &mut self,
        context: &Context,
        ranks: Range<u64>,
        mut visit: impl FnMut(Position) -> Result<()>,
    ) -> Result<()> {
        let tree = self.tree;
        let Some(root) = tree.root().filter(|_| !ranks.is_empty()) else { return Ok(()) };
        let first = self.leaf_with_rank(root, ranks.start)?;
        let last = self.leaf_with_rank(root, ranks.end - 1)?;
        let mut visit_leaf = |leaf: &Leaf| {
            let start = leaf.place.first_rank;
            let keys = ranks.start.saturating_sub(start)
                ..leaf.place.keys.min(ranks.end.saturating_sub(start));
            leaf.for_each_position(keys.start as usize..keys.end as usize, &mut visit)
        };
        visit_leaf(&self.leaf(first)?)?;
        if last.block == first.block {
            return Ok(());
        }
        let between = first.block.0 + 1..last.block.0;
        if !between.is_empty() {
            self.session.tally.node_reads += between.end - between.start;
            let buffer = &mut context.stream_buffer()?;
            let blocks_a_request = (buffer.len() / context.block_size()) as u64;
            self.session.tally.rounds += (between.end - between.start).div_ceil(blocks_a_request);
            tree.file.scan(between, buffer, |number, block| {
                visit_leaf(&tree.parse_leaf_alone(block, number)?)
            })?;
        }
        visit_leaf(&self.leaf(last)?)
    }
}
