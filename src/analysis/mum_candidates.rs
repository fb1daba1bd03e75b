//! From the sorted suffixes of reference and query together, each query suffix's longest match
//! with the reference, where that match is unique there.
//!
//! The longest match is with the reference suffix just before or just after. It is unique if it is
//! longer than the match on the other side, and than that reference suffix's lcp with its far neighbour.

use crate::block::{Scratch, SpillStack};
use crate::error::Result;
use crate::text::SortedSuffix;

/// Takes a query position, a reference position and a length.
pub type Emit<'a> = &'a mut (dyn FnMut(u64, u64, u64) -> Result<()> + Send);

pub struct Candidates<'a> {
    /// Positions below this are the reference's.
    reference_len: u64,
    min_len: u64,
    emit: Emit<'a>,
    /// The last reference suffix, its lcp with the one before it, and with the current suffix.
    last: u64,
    last_to_previous: u64,
    last_to_here: u64,
    /// The query suffixes since then: position, lcp with `last`, lcp with the suffix before.
    between: SpillStack<[u64; 4]>,
    /// Query suffixes before `last` that match it best: position, length.
    before_last: SpillStack<[u64; 2]>,
}

impl<'a> Candidates<'a> {
    pub fn new(
        scratch: &Scratch,
        reference_len: u64,
        min_len: u64,
        emit: Emit<'a>,
    ) -> Result<Candidates<'a>> {
        let between = SpillStack::new(scratch)?;
        let before_last = SpillStack::new(scratch)?;
        Ok(Candidates {
            reference_len,
            min_len,
            emit,
            last: 0,
            last_to_previous: 0,
            last_to_here: 0,
            between,
            before_last,
        })
    }

    pub fn push(&mut self, suffix: SortedSuffix) -> Result<()> {
        let position = suffix.position.0;
        let lcp = suffix.lcp();
        self.last_to_here = self.last_to_here.min(lcp);
        // After a short lcp, no later reference suffix can matter to those waiting.
        if position < self.reference_len || lcp < self.min_len {
            self.settle(lcp)?;
        }
        if position >= self.reference_len {
            return self.between.push([position, self.last_to_here, lcp, 0]);
        }
        (self.last, self.last_to_previous, self.last_to_here) =
            (position, self.last_to_here, u64::MAX);
        Ok(())
    }

    /// Decides for the waiting suffixes, now that the next one shares `to_next` with the last of them.
    fn settle(&mut self, mut to_next: u64) -> Result<()> {
        while let Some([position, len]) = self.before_last.pop()? {
            if len > self.last_to_here {
                (self.emit)(position, self.last, len)?;
            }
        }
        while let Some([position, to_last, lcp, _]) = self.between.pop()? {
            if to_last >= self.min_len && to_last > to_next.max(self.last_to_previous) {
                (self.emit)(position, self.last, to_last)?;
            } else if to_next >= self.min_len && to_next > to_last {
                self.before_last.push([position, to_next])?;
            }
            to_next = to_next.min(lcp);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.last_to_here = 0;
        self.settle(0)
    }
}
