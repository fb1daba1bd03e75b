//! The first positions of ranges of ranks that nest, as the suffix tree's nodes do.
//!
//! In periodic text the ranges' sizes sum to N², so reading each whole is no option. Each range
//! leaves its k smallest positions on a stack, from which the next range around it takes them. So a
//! rank is read once, and a range costs O(k) more. The stack spills to disk.

use super::smallest::Smallest;
use crate::block::{Context, Lease, Scratch, SpillStack};
use crate::error::Result;
use crate::parallel::lock;
use crate::store::SegmentReader;
use std::ops::Range;
use std::sync::Mutex;

/// Serves ranges of one tree in post-order: each after those inside it and those before it.
/// Any may be left out, or asked for again before the next.
pub struct NestedRanges {
    /// That of the walk, whose share pays for the stack's two streams.
    context: Context,
    finished: Mutex<Option<Finished>>,
}

/// The ranges that no later one has enclosed yet.
struct Finished {
    /// For each, from the top: its first rank, its end, the number of positions, and those.
    stack: SpillStack<u64>,
    /// The most positions asked for so far, so that a short request does not spoil a longer one.
    kept: usize,
}

impl NestedRanges {
    pub fn new(context: &Context) -> NestedRanges {
        NestedRanges { context: context.clone(), finished: Mutex::default() }
    }

    /// At least the `wanted` smallest positions of `ranks`, in order. `most` fit in memory.
    pub fn first_positions(
        &self,
        context: &Context,
        reader: &mut SegmentReader,
        ranks: Range<u64>,
        wanted: usize,
        most: usize,
    ) -> Result<(Vec<u64>, Lease)> {
        // It is put back only on success, since an error may leave half an entry on the stack.
        let mut slot = lock(&self.finished);
        let mut finished = match slot.take() {
            Some(finished) => finished,
            None => {
                let scratch = Scratch::new(&self.context, reader.keys());
                Finished { stack: SpillStack::new(&scratch)?, kept: 0 }
            }
        };
        finished.kept = finished.kept.min(most).max(wanted);

        let mut smallest = Smallest::new(context, finished.kept, ranks.end - ranks.start)?;
        let mut read = |ranks, smallest: &mut Smallest| {
            reader.positions(context, ranks, |position| {
                smallest.offer(position.0);
                Ok(())
            })
        };
        let mut unread_end = ranks.end;
        while let Some((inner, positions)) = finished.pop_header(ranks.start)? {
            let is_enough = positions >= (inner.end - inner.start).min(finished.kept as u64);
            for _ in 0..positions {
                let position = finished.pop()?;
                if is_enough {
                    smallest.offer(position);
                }
            }
            if is_enough {
                read(inner.end..unread_end, &mut smallest)?;
                unread_end = inner.start;
            }
        }
        read(ranks.start..unread_end, &mut smallest)?;

        let (positions, lease) = smallest.finish();
        finished.push(ranks, &positions)?;
        *slot = Some(finished);
        Ok((positions, lease))
    }
}

impl Finished {
    fn push(&mut self, ranks: Range<u64>, positions: &[u64]) -> Result<()> {
        let header = [positions.len() as u64, ranks.end, ranks.start];
        positions.iter().chain(&header).try_for_each(|&word| self.stack.push(word))
    }

    /// The last range and the number of its positions, unless it starts before `first_rank`.
    fn pop_header(&mut self, first_rank: u64) -> Result<Option<(Range<u64>, u64)>> {
        if self.stack.top()?.is_none_or(|start| *start < first_rank) {
            return Ok(None);
        }
        Ok(Some((self.pop()?..self.pop()?, self.pop()?)))
    }

    fn pop(&mut self) -> Result<u64> {
        self.stack.pop().map(Option::unwrap_or_default)
    }
}

impl std::fmt::Debug for NestedRanges {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("NestedRanges").finish_non_exhaustive()
    }
}
