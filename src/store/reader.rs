//! What queries may ask of a segment's suffix order, whatever its layout.
//!
//! There are two kinds of verb: from a string to its ranks, and from ranks to positions. Any of them
//! may read, so no caller can take it that a rank's position comes for nothing.

use super::segment::Segment;
use crate::block::{Context, QueryCounts, Round, Session};
use crate::error::Result;
use crate::text::{Position, Text};
use crate::tree::{Branch, Prefix, Search, Searcher};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

/// One thread's access to a segment. It keeps its last blocks, which neighbouring patterns share.
pub struct SegmentReader<'s> {
    segment: &'s Segment,
    searcher: Searcher<'s>,
}

impl Segment {
    pub fn reader<'s>(&'s self, session: Session<'s>) -> SegmentReader<'s> {
        SegmentReader { segment: self, searcher: Searcher::new(&self.tree, &self.text, session) }
    }
}

impl<'s> SegmentReader<'s> {
    pub fn session(&mut self) -> &mut Session<'s> {
        &mut self.searcher.session
    }

    /// What it has cost so far.
    pub fn tally(&self) -> QueryCounts {
        self.searcher.session.tally
    }

    /// The number of ranks.
    pub fn keys(&self) -> u64 {
        self.segment.keys()
    }

    /// The ranks of the suffixes that start with `pattern`: all, if that is empty.
    pub fn find(&mut self, pattern: &[u8]) -> Result<Range<u64>> {
        if pattern.is_empty() { Ok(0..self.keys()) } else { self.searcher.find(pattern) }
    }

    /// The same in steps: it goes on until `search` is done, or has asked `round` for a block.
    #[inline]
    pub fn go_on(
        &mut self,
        round: Option<&mut Round<'s>>,
        search: &mut Search,
        pattern: &[u8],
    ) -> Result<()> {
        self.searcher.go_on(round, search, pattern)
    }

    /// The same for a string that is known to occur, which is cheaper.
    pub fn find_present(&mut self, string: &[u8]) -> Result<Range<u64>> {
        self.searcher.descend(string).map(|found| found.ranks)
    }

    /// The same, where the first `len` bytes are known to have these `ranks`.
    pub fn narrow(&mut self, pattern: &[u8], ranks: &Range<u64>, len: usize) -> Result<Range<u64>> {
        self.searcher.narrow(pattern, ranks, len)
    }

    /// The longest start of `pattern` that occurs. If that is all of it, the result has its ranks too.
    pub fn longest_prefix(&mut self, pattern: &[u8]) -> Result<(Prefix, Range<u64>)> {
        self.searcher.longest_prefix(pattern)
    }

    /// The same for a pattern that is too long to hold. The `ranks` share `depth` bytes with it, and
    /// `piece` starts with the last of those.
    pub fn continue_prefix(
        &mut self,
        ranks: Range<u64>,
        depth: u64,
        piece: &[u8],
    ) -> Result<(Prefix, Range<u64>)> {
        self.searcher.continue_prefix(ranks, depth, piece)
    }

    /// How many of the last bytes of `before` come just before `position`, in its document.
    pub fn extend_left(&mut self, position: Position, before: &[u8]) -> Result<usize> {
        self.searcher.extend_left(position, before)
    }

    /// Gives `visit` each symbol that follows the `string` of these `ranks`, and how often. `None` is
    /// the end of a document. It may leave out what is not among the `top` most frequent.
    pub fn for_each_branch(
        &mut self,
        string: &mut Vec<u8>,
        mut ranks: Range<u64>,
        top: u64,
        mut visit: impl FnMut(Option<u32>, u64) -> Result<()>,
    ) -> Result<()> {
        let session = &mut self.searcher.session;
        if let Some(lists) = &self.segment.branches
            && let Some(node) = lists.find(session, &ranks, string.len() as u64)?
        {
            lists
                .read(session, &node, top, |Branch { symbol, count }| visit(Some(symbol), count))?;
            return if node.ended > 0 { visit(None, node.ended) } else { Ok(()) };
        }
        let width = self.segment.alphabet().width();
        let mut largest = BinaryHeap::new();
        let mut bar = 0;
        while ranks.end - ranks.start > bar {
            let (symbol, count) = self.searcher.first_branch(string, ranks.clone(), width)?;
            visit(symbol, count)?;
            ranks.start += count;
            largest.push(Reverse(count));
            if largest.len() as u64 > top {
                largest.pop();
            }
            if largest.len() as u64 == top {
                bar = largest.peek().map_or(u64::MAX, |least| least.0);
            }
        }
        Ok(())
    }

    /// Gives `visit` the positions of the suffixes of `ranks`, in the order of those.
    pub fn positions(
        &mut self,
        context: &Context,
        ranks: Range<u64>,
        visit: impl FnMut(Position) -> Result<()>,
    ) -> Result<()> {
        self.searcher.report(context, ranks, visit)
    }

    /// The position of the suffix of one rank, which is less than [`SegmentReader::keys`].
    pub fn position_of(&mut self, rank: u64) -> Result<Position> {
        self.searcher.position_of(rank)
    }

    /// The lcp of the suffixes of two ranks, `low < high`.
    pub fn lcp_of(&mut self, low: u64, high: u64) -> Result<u64> {
        self.searcher.lcp_of(low, high)
    }

    /// The tree itself, for the experiments that compare other ways to search it.
    pub fn tree_searcher(&mut self) -> &mut Searcher<'s> {
        &mut self.searcher
    }
}
