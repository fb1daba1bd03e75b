//! The result of a search: a count now, and the matches on demand.

use super::matches::Matches;
use super::matching::{Matching, Strand};
use super::nested::NestedRanges;
use super::reader::Index;
use super::strands::Strands;
use crate::error::Result;
use crate::tree::Searcher;
use std::ops::Range;
use std::sync::Arc;

/// The suffixes of one segment that start with a pattern, or with a piece of it.
#[derive(Clone, Debug)]
pub struct Probe {
    pub strand: Strand,
    /// Where the piece starts in the pattern.
    pub offset: u64,
    pub ranks: Range<u64>,
}

impl Probe {
    /// The probe for each seed of a pattern, with `find` for the ranks of a string.
    pub fn for_each<'s>(
        strands: &Strands,
        searcher: &mut Searcher<'s>,
        mut find: impl FnMut(&mut Searcher<'s>, &[u8]) -> Result<Range<u64>>,
        mut visit: impl FnMut(&mut Searcher<'s>, Probe) -> Result<()>,
    ) -> Result<()> {
        strands.seeds().try_for_each(|(strand, seed)| {
            let offset = seed.start as u64;
            let ranks = match &strands.bytes(strand)[seed] {
                [] => 0..searcher.tree.keys(),
                piece => find(searcher, piece)?,
            };
            visit(searcher, Probe { strand, offset, ranks })
        })
    }

    pub fn count(&self) -> u64 {
        self.ranks.end.saturating_sub(self.ranks.start)
    }
}

/// The places that one segment offers.
#[derive(Clone, Debug)]
pub struct Offer {
    pub segment: usize,
    pub count: u64,
    /// `None` if they were too many to keep, and must be found again.
    pub probes: Option<Vec<Probe>>,
}

impl Offer {
    pub fn of(segment: usize, probes: Vec<Probe>) -> Offer {
        Offer { segment, count: probes.iter().map(Probe::count).sum(), probes: Some(probes) }
    }

    /// Adds a probe. Past `most_probes`, only their count is kept.
    pub fn add(&mut self, probe: Probe, most_probes: usize) {
        self.count = self.count.saturating_add(probe.count());
        match &mut self.probes {
            _ if probe.count() == 0 => {}
            Some(probes) if probes.len() < most_probes => probes.push(probe),
            _ => self.probes = None,
        }
    }
}

/// What a suffix found by a probe must be checked for.
#[derive(Clone, Debug)]
pub struct Criteria {
    pub len: u64,
    pub matching: Matching,
    /// The pattern, if the probes were only for pieces of it.
    pub inexact: Option<Arc<Strands<'static>>>,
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
    pub(super) offers: Vec<Offer>,
    pub(super) criteria: Criteria,
    /// What is known of the ranges inside this one, if it is a node in a walk.
    pub(super) nested: Option<&'i NestedRanges>,
    count: u64,
    reads: u64,
}

impl<'i> Answer<'i> {
    /// An answer whose matches can be listed, but whose count is that of its candidates.
    /// It must be [`counted`](Self::counted) before a caller sees it.
    pub(super) fn uncounted(
        index: &'i Index,
        offers: Vec<Offer>,
        criteria: Criteria,
        reads: u64,
    ) -> Answer<'i> {
        let mut answer = Answer { index, offers, criteria, nested: None, count: 0, reads };
        answer.count = answer.candidates();
        answer
    }

    /// Checks every candidate, if some may not be matches.
    pub(super) fn counted(mut self) -> Result<Answer<'i>> {
        if self.criteria.filters() {
            let mut matches = self.matches();
            self.count = matches.try_fold(0, |count, found| found.map(|_| count + 1))?;
            self.reads += matches.reads();
        }
        Ok(self)
    }

    /// The occurrences of the string of `len` bytes with which the first segment's `ranks` start.
    pub(crate) fn of_ranks(
        index: &'i Index,
        ranks: Range<u64>,
        len: u64,
        nested: Option<&'i NestedRanges>,
    ) -> Answer<'i> {
        let offer = Offer::of(0, vec![Probe { strand: Strand::Forward, offset: 0, ranks }]);
        let criteria = Criteria::exact(len, Matching::new());
        Answer { nested, ..Answer::uncounted(index, vec![offer], criteria, 0) }
    }

    /// The number of matches.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The places that the index offered. They are more than the count where each had to be checked.
    pub fn candidates(&self) -> u64 {
        self.offers.iter().map(|offer| offer.count).fold(0, u64::saturating_add)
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
    /// [`Index::locate_with`] gives them without counting the rest either.
    pub fn first_matches(&self, limit: u64) -> Matches<'i> {
        Matches::new(self, limit)
    }
}
