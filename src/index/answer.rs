//! The result of a search: a count now, and the matches on demand.

use super::matches::Matches;
use super::matching::Matching;
use super::reader::Index;
use crate::error::Result;
use std::ops::Range;

/// The ranks of a segment's suffixes that start with the pattern, and with its reverse complement.
pub type StrandRanks = [Range<u64>; 2];

/// The result of searching for one pattern.
#[derive(Clone, Debug)]
pub struct Answer<'i> {
    pub(super) index: &'i Index,
    /// For each segment.
    pub(super) ranks: Vec<StrandRanks>,
    pub(super) pattern_len: u64,
    pub(super) matching: Matching,
    count: u64,
    reads: u64,
}

pub fn count_of(ranks: &StrandRanks) -> u64 {
    ranks.iter().map(|ranks| ranks.end.saturating_sub(ranks.start)).sum()
}

impl<'i> Answer<'i> {
    pub(super) fn new(
        index: &'i Index,
        ranks: Vec<StrandRanks>,
        pattern_len: usize,
        matching: Matching,
        reads: u64,
    ) -> Result<Answer<'i>> {
        let count = ranks.iter().map(count_of).sum();
        let mut answer =
            Answer { index, ranks, pattern_len: pattern_len as u64, matching, count, reads };
        if matching.whole_words {
            let mut matches = answer.matches();
            answer.count = matches.try_fold(0, |count, found| found.map(|_| count + 1))?;
            answer.reads += matches.reads();
        }
        Ok(answer)
    }

    /// The number of matches.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The blocks that the search read. In a batch, a shared block counts for the first query to need it.
    pub fn reads(&self) -> u64 {
        self.reads
    }

    /// All matches, by document and then by offset. They are sorted on disk if they exceed M.
    pub fn matches(&self) -> Matches<'i> {
        self.first_matches(u64::MAX)
    }

    /// The first `limit` of [`matches`](Self::matches), without sorting the rest.
    pub fn first_matches(&self, limit: u64) -> Matches<'i> {
        Matches::new(self, limit)
    }
}
