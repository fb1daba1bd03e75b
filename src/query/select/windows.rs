//! The places that a selection still has in question, in a queue that spills.

use super::seeker::Seeker;
use crate::block::{Context, SpillQueue};
use crate::error::Result;
use std::ops::Range;

/// Ranges of documents, in order. From each of their offsets, all terms so far start within the distance.
pub struct Windows {
    queue: SpillQueue,
    /// How many documents have been pushed, and the first and last of them.
    pub documents: u64,
    pub span: Range<u64>,
}

impl Windows {
    pub fn new(context: &Context) -> Windows {
        Windows { queue: SpillQueue::new(context), documents: 0, span: 0..0 }
    }

    pub fn push(&mut self, document: u64, range: Range<u64>) -> Result<()> {
        let first = if self.span.is_empty() { document } else { self.span.start };
        self.documents += u64::from(self.span.end <= document);
        self.span = first..document + 1;
        self.queue.push_number(document).and_then(|()| self.queue.push_range(range))
    }

    pub fn pop(&mut self) -> Result<Option<(u64, Range<u64>)>> {
        Ok(self.queue.pop_number()?.zip(self.queue.pop_range()?))
    }

    pub fn for_each_document(&mut self, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let mut last = None;
        while let Some((document, _)) = self.pop()? {
            if last.replace(document) != Some(document) {
                visit(document)?;
            }
        }
        Ok(())
    }

    /// Adds the offsets of a range from which a match starts within `distance`.
    pub fn keep_near(
        &mut self,
        seeker: &mut Seeker,
        document: u64,
        mut range: Range<u64>,
        distance: u64,
    ) -> Result<()> {
        while !range.is_empty()
            && let Some(start) = seeker.seek(document, range.start)?
        {
            let near = range.start.max(start.saturating_sub(distance))..range.end.min(start + 1);
            if !near.is_empty() {
                self.push(document, near)?;
            }
            range.start = start + 1;
        }
        Ok(())
    }
}
