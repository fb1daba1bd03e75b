//! The result of a search: a count now, and the matches on demand.

use super::matches::Matches;
use super::matching::{Matching, Strand};
use super::reader::Index;
use crate::error::Result;
use std::ops::Range;
use std::sync::Arc;

/// The suffixes of one segment that start with a pattern, or with a piece of it.
#[derive(Clone, Debug)]
pub struct Probe {
    pub segment: usize,
    pub strand: Strand,
    /// Where the piece starts in the pattern.
    pub offset: u64,
    pub ranks: Range<u64>,
}

pub fn count_of(probes: &[Probe]) -> u64 {
    probes.iter().map(|probe| probe.ranks.end.saturating_sub(probe.ranks.start)).sum()
}

/// What a suffix found by a probe must be checked for.
#[derive(Clone, Debug)]
pub struct Criteria {
    pub len: u64,
    pub matching: Matching,
    /// The pattern for each strand, if the probes were only for pieces of it.
    pub inexact: Option<Arc<[Vec<u8>]>>,
}

impl Criteria {
    pub fn exact(len: u64, matching: Matching) -> Criteria {
        Criteria { len, matching, inexact: None }
    }

    /// Whether some of the probes' suffixes may not be matches.
    pub fn filters(&self) -> bool {
        self.matching.whole_words || self.inexact.is_some()
    }
}

/// The result of searching for one pattern.
#[derive(Clone, Debug)]
pub struct Answer<'i> {
    pub(super) index: &'i Index,
    /// In the order of their segments.
    pub(super) probes: Vec<Probe>,
    pub(super) criteria: Criteria,
    count: u64,
    reads: u64,
}

impl<'i> Answer<'i> {
    pub(super) fn new(
        index: &'i Index,
        probes: Vec<Probe>,
        criteria: Criteria,
        reads: u64,
    ) -> Result<Answer<'i>> {
        let mut answer = Answer { index, count: count_of(&probes), probes, criteria, reads };
        if answer.criteria.filters() {
            let mut matches = answer.matches();
            answer.count = matches.try_fold(0, |count, found| found.map(|_| count + 1))?;
            answer.reads += matches.reads();
        }
        Ok(answer)
    }

    /// The occurrences of the string of `len` bytes with which the first segment's `ranks` start.
    pub(crate) fn of_ranks(index: &'i Index, ranks: Range<u64>, len: u64) -> Answer<'i> {
        let probes = vec![Probe { segment: 0, strand: Strand::Forward, offset: 0, ranks }];
        Answer {
            index,
            count: count_of(&probes),
            probes,
            criteria: Criteria::exact(len, Matching::new()),
            reads: 0,
        }
    }

    /// The number of matches.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The places that the index offered. They are more than the count where each had to be checked.
    pub fn candidates(&self) -> u64 {
        count_of(&self.probes)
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
