//! The first positions of ranges of ranks that come in any order, as those of a query's stretches do.
//!
//! The ranks are cut into *groups*, and a binary tree in memory holds the least position under each node. It is
//! filled only where a range asks, so the leaves are scanned once for all ranges. The k first positions of a range
//! lie in its two ragged ends and in the k groups with the least minima, and only those are read. A range that was
//! asked for lately is not read at all.

use super::memo::Memo;
use crate::block::{Context, Lease, divide};
use crate::error::Result;
use crate::parallel::lock;
use crate::store::{Index, SegmentReader};
use std::collections::hash_map::Entry;
use std::collections::{BinaryHeap, HashMap};
use std::ops::Range;
use std::sync::Mutex;

/// A node of which nothing is known, and one of which a part is. Any other has its least position plus [`KNOWN`].
const UNREAD: u64 = 0;
const PARTLY_READ: u64 = 1;
const KNOWN: u64 = 2;
/// Two nodes.
const BYTES_A_GROUP: u64 = 16;

/// Serves ranges of all segments of one index.
pub struct RangeMinima {
    /// The ranks in a group: a part of a leaf, or as many more as it takes for the trees to fit.
    group_len: u64,
    known: Mutex<Known>,
}

struct Known {
    /// By segment.
    trees: HashMap<usize, MinimumTree>,
    /// By segment and ranks.
    recent: Memo<(usize, Range<u64>), Vec<u64>>,
    _recent_lease: Lease,
}

impl RangeMinima {
    /// What a call holds for each position that is wanted, its result included.
    pub const BYTES_A_POSITION: usize = 24;

    /// It holds at most `memory` between calls.
    pub fn new(index: &Index, memory: usize) -> Result<RangeMinima> {
        let context = index.context();
        let [for_trees, for_recent] = divide(memory, [(3, 4), (1, 4)]);
        let most_groups = for_trees as u64 / BYTES_A_GROUP;
        let fitting = index.info().keys.div_ceil(most_groups.max(1));
        let known = Known {
            trees: HashMap::new(),
            recent: Memo::new(for_recent),
            _recent_lease: context.lease(for_recent)?,
        };
        Ok(RangeMinima {
            group_len: fitting.max(context.block_size() as u64 / 16),
            known: known.into(),
        })
    }

    /// The `wanted` smallest positions of `ranks`, in order. `reader` is that of `segment`.
    pub fn first_positions(
        &self,
        context: &Context,
        reader: &mut SegmentReader,
        segment: usize,
        ranks: Range<u64>,
        wanted: usize,
    ) -> Result<Vec<u64>> {
        let Known { trees, recent, .. } = &mut *lock(&self.known);
        let key = (segment, ranks.clone());
        if let Some(first) = recent.get(&key).and_then(|first| first.get(..wanted)) {
            return Ok(first.to_vec());
        }
        let mut reader = Groups { context, reader, group_len: self.group_len };
        let mut first = Least::new(wanted);
        let groups = ranks.start.div_ceil(self.group_len)..ranks.end / self.group_len;
        if groups.end <= groups.start + 2 * wanted as u64 {
            reader.read(ranks, |position| first.offer(position))?;
        } else {
            let tree = match trees.entry(segment) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(MinimumTree::new(context, reader.groups())?),
            };
            let whole = reader.ranks_of(groups.clone());
            reader.read(ranks.start..whole.start, |position| first.offer(position))?;
            let candidates = tree.least_groups(&mut reader, groups, wanted)?;
            reader.read(whole.end..ranks.end, |position| first.offer(position))?;
            for (least, group) in candidates {
                if first.takes(&least.saturating_sub(KNOWN)) {
                    let own = reader.ranks_of(group..group + 1);
                    reader.read(own, |position| first.offer(position))?;
                }
            }
        }
        let first = first.in_order();
        recent.put(key, first.clone(), size_of_val(&first[..]));
        Ok(first)
    }
}

impl std::fmt::Debug for RangeMinima {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RangeMinima").finish_non_exhaustive()
    }
}

/// A segment's positions, by ranks or by groups.
struct Groups<'r, 'i> {
    context: &'r Context,
    reader: &'r mut SegmentReader<'i>,
    group_len: u64,
}

impl Groups<'_, '_> {
    /// The whole ones.
    fn groups(&self) -> usize {
        (self.reader.keys() / self.group_len) as usize
    }

    fn ranks_of(&self, groups: Range<u64>) -> Range<u64> {
        groups.start * self.group_len..groups.end * self.group_len
    }

    fn read(&mut self, ranks: Range<u64>, mut visit: impl FnMut(u64)) -> Result<()> {
        self.reader.positions(self.context, ranks, |position| {
            visit(position.0);
            Ok(())
        })
    }
}

/// Node i has the children 2i and 2i + 1, and the second half of the nodes are the groups.
struct MinimumTree {
    nodes: Vec<u64>,
    _lease: Lease,
}

impl MinimumTree {
    fn new(context: &Context, groups: usize) -> Result<MinimumTree> {
        let _lease = context.lease(groups * BYTES_A_GROUP as usize)?;
        Ok(MinimumTree { nodes: vec![UNREAD; 2 * groups], _lease })
    }

    fn first_group_node(&self) -> usize {
        self.nodes.len() / 2
    }

    /// The `wanted` of `groups` with the least minima, in that order, each as its node's value and its number.
    fn least_groups(
        &mut self,
        reader: &mut Groups,
        groups: Range<u64>,
        wanted: usize,
    ) -> Result<Vec<(u64, u64)>> {
        let mut least = Least::new(wanted);
        let [mut start, mut end] =
            [groups.start, groups.end].map(|group| self.first_group_node() + group as usize);
        let mut height = 0;
        while start < end {
            // A node at either end is taken alone if its parent reaches out of the range.
            let alone = [(start % 2 == 1).then_some(start), (end % 2 == 1).then_some(end - 1)];
            for node in alone.into_iter().flatten() {
                self.learn(reader, node, height)?;
                self.offer_groups(node, &mut least);
            }
            (start, end, height) = (start.div_ceil(2), end / 2, height + 1);
        }
        Ok(least.in_order())
    }

    /// Makes a node and all below it known. It reads only the groups that are not.
    fn learn(&mut self, reader: &mut Groups, node: usize, height: u32) -> Result<()> {
        match self.nodes[node] {
            UNREAD => self.read_all_below(reader, node, height)?,
            PARTLY_READ => {
                self.learn(reader, 2 * node, height - 1)?;
                self.learn(reader, 2 * node + 1, height - 1)?;
                self.join_children(node);
            }
            _ => {}
        }
        Ok(())
    }

    fn read_all_below(&mut self, reader: &mut Groups, node: usize, height: u32) -> Result<()> {
        let below = |levels: u32| node << levels..(node + 1) << levels;
        let first_group = (below(height).start - self.first_group_node()) as u64;
        let ranks = reader.ranks_of(first_group..first_group + (1 << height));
        let group_len = reader.group_len;
        let mut unfilled = self.nodes[below(height)].iter_mut();
        let (mut least, mut seen) = (u64::MAX, 0);
        reader.read(ranks, |position| {
            (least, seen) = (least.min(position), seen + 1);
            if seen == group_len
                && let Some(group) = unfilled.next()
            {
                *group = least + KNOWN;
                (least, seen) = (u64::MAX, 0);
            }
        })?;
        (0..height).rev().flat_map(below).for_each(|inner| self.join_children(inner));
        for ancestor in (1..=node.ilog2()).map(|levels| node >> levels) {
            self.nodes[ancestor] = PARTLY_READ;
        }
        Ok(())
    }

    fn join_children(&mut self, node: usize) {
        self.nodes[node] = self.nodes[2 * node].min(self.nodes[2 * node + 1]);
    }

    fn offer_groups(&self, node: usize, least: &mut Least<(u64, u64)>) {
        if let Some(group) = node.checked_sub(self.first_group_node()) {
            least.offer((self.nodes[node], group as u64));
        } else if least.takes(&(self.nodes[node], 0)) {
            let lesser = 2 * node + usize::from(self.nodes[2 * node + 1] < self.nodes[2 * node]);
            self.offer_groups(lesser, least);
            self.offer_groups(lesser ^ 1, least);
        }
    }
}

/// The least few of some items. Unlike [`Smallest`](super::smallest::Smallest), it can tell at any time what it would take.
struct Least<T> {
    wanted: usize,
    kept: BinaryHeap<T>,
}

impl<T: Ord> Least<T> {
    fn new(wanted: usize) -> Least<T> {
        Least { wanted, kept: BinaryHeap::with_capacity(wanted) }
    }

    #[inline]
    fn takes(&self, item: &T) -> bool {
        self.kept.len() < self.wanted || self.kept.peek().is_some_and(|largest| item < largest)
    }

    #[inline]
    fn offer(&mut self, item: T) {
        if self.kept.len() < self.wanted {
            self.kept.push(item);
        } else if let Some(mut largest) = self.kept.peek_mut().filter(|largest| item < **largest) {
            *largest = item;
        }
    }

    fn in_order(self) -> Vec<T> {
        self.kept.into_sorted_vec()
    }
}
