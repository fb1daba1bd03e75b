//! The walk over the suffix tree's inner nodes, which are the intervals of the LCP array.
//!
//! One scan of the leaves, O(N/B). The stack is the path from the root, which in a run of one
//! byte is as deep as the run is long, so it spills to disk.

use crate::block::{Context, Scratch, SpillStack, Streams};
use crate::error::Result;
use crate::store::Index;
use std::ops::Range;

/// An inner node of the suffix tree: a string that its suffixes continue in more than one way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InnerNode {
    /// The string's length, in bytes or in tokens.
    pub depth: u64,
    /// The ranks of the suffixes that start with it. See [`Index::suffix`].
    pub ranks: Range<u64>,
}

/// The mark of a node whose leaves do not all have the same one.
pub const MIXED: u64 = u64::MAX;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Open {
    depth: u64,
    first_rank: u64,
    mark: u64,
    padding: u64,
}

/// Takes the leaves in order, and reports each node after all below it, with the mark that its
/// leaves share.
pub struct Walker {
    path: SpillStack<Open>,
    /// The last leaf, which joins its parent once the next lcp shows which that is.
    last_mark: u64,
    rank: u64,
}

fn join(a: u64, b: u64) -> u64 {
    if a == b { a } else { MIXED }
}

impl Walker {
    /// Two for its stack, and one for the scan that feeds it.
    pub const STREAMS: Streams = Streams(3);

    pub fn new(context: &Context, leaves: u64) -> Result<Walker> {
        Ok(Walker {
            path: SpillStack::new(&Scratch::new(context, leaves))?,
            last_mark: MIXED,
            rank: 0,
        })
    }

    #[inline]
    pub fn push(
        &mut self,
        lcp: u64,
        mark: u64,
        visit: &mut impl FnMut(InnerNode, u64) -> Result<()>,
    ) -> Result<()> {
        if self.rank > 0 {
            self.close_to(lcp, visit)?;
        }
        (self.last_mark, self.rank) = (mark, self.rank + 1);
        Ok(())
    }

    /// Ends the nodes deeper than `depth`, and hangs what is left from a node of that depth.
    #[inline]
    fn close_to(
        &mut self,
        depth: u64,
        visit: &mut impl FnMut(InnerNode, u64) -> Result<()>,
    ) -> Result<()> {
        let mut first_rank = self.rank - 1;
        let mut mark = self.last_mark;
        while let Some(top) = self.path.top()?.filter(|top| top.depth >= depth) {
            top.mark = join(top.mark, mark);
            if top.depth == depth {
                return Ok(());
            }
            (first_rank, mark) = (top.first_rank, top.mark);
            visit(InnerNode { depth: top.depth, ranks: first_rank..self.rank }, mark)?;
            self.path.pop()?;
        }
        self.path.push(Open { depth, first_rank, mark, padding: 0 })
    }

    /// Reports the nodes that are still open, and last the root.
    pub fn finish(mut self, visit: &mut impl FnMut(InnerNode, u64) -> Result<()>) -> Result<()> {
        if self.rank > 0 {
            self.close_to(0, visit)?;
        }
        visit(
            InnerNode { depth: 0, ranks: 0..self.rank },
            self.path.pop()?.map_or(MIXED, |root| root.mark),
        )
    }
}

impl Index {
    /// Gives `visit` every inner node of the suffix tree, each after those below it, and last the
    /// root. A document's end counts as a symbol of its own.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("fruit", "banana")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let mut nodes = Vec::new();
    /// index.walk(|node| Ok(nodes.push((node.depth, node.ranks))))?;
    /// // "ana", "a", "na" and the root
    /// assert_eq!(nodes, [(3, 1..3), (1, 0..3), (2, 4..6), (0, 0..6)]);
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn walk(&self, mut visit: impl FnMut(InnerNode) -> Result<()>) -> Result<()> {
        let segment = self.single_segment()?;
        let share = self.workspace().claim_streams(Walker::STREAMS);
        let context = share.context();
        let (mut walker, mut visit) =
            (Walker::new(context, segment.keys())?, |node, _| visit(node));
        segment.scan_suffixes(context, |suffix| {
            walker.push(self.alphabet().symbols_in(suffix.lcp()), MIXED, &mut visit)
        })?;
        walker.finish(&mut visit)
    }
}
