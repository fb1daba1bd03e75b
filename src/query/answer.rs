//! The result of a search: a count now, and the matches on demand.

use super::candidates::{Criteria, Offer, Probe};
use super::matches::{Matches, Shortcut};
use super::matching::{Matching, Strand};
use crate::error::Result;
use crate::store::Index;

use std::ops::Range;

/// The result of searching for one pattern.
#[derive(Clone, Debug)]
pub struct Answer<'i> {
    pub(super) index: &'i Index,
    /// In the order of their segments.
    pub(super) offers: Vec<Offer>,
    pub(super) criteria: Criteria,
    shortcut: Option<Shortcut<'i>>,
    count: u64,
    reads: u64,
    rounds: u64,
}

impl<'i> Answer<'i> {
    /// An answer whose matches can be listed, but whose count is that of its candidates.
    /// It must be [`counted`](Self::counted) before a caller sees it.
    pub(super) fn uncounted(
        index: &'i Index,
        offers: Vec<Offer>,
        criteria: Criteria,
    ) -> Answer<'i> {
        let mut answer =
            Answer { index, offers, criteria, shortcut: None, count: 0, reads: 0, rounds: 0 };
        answer.count = answer.candidates();
        answer
    }

    pub(super) fn costing(self, reads: u64, rounds: u64) -> Answer<'i> {
        Answer { reads, rounds, ..self }
    }

    /// Checks every candidate, if some may not be matches.
    pub(super) fn counted(mut self) -> Result<Answer<'i>> {
        if self.criteria.filters() {
            let mut matches = self.matches();
            self.count = matches.try_fold(0, |count, found| found.map(|_| count + 1))?;
            self.reads += matches.cost().reads();
            self.rounds += matches.cost().rounds;
        }
        Ok(self)
    }

    /// The occurrences of the string of `len` bytes with which the first segment's `ranks` start.
    pub(crate) fn of_ranks(index: &'i Index, ranks: Range<u64>, len: u64) -> Answer<'i> {
        let offer = Offer::of(0, vec![Probe { strand: Strand::Forward, offset: 0, ranks }]);
        let criteria = Criteria::exact(len, Matching::new());
        Answer::uncounted(index, vec![offer], criteria)
    }

    /// The occurrences of a string of `len` bytes, from its ranks by segment and strand. The segments are in order.
    pub(crate) fn of_parts(
        index: &'i Index,
        parts: Vec<(usize, Strand, Range<u64>)>,
        len: u64,
    ) -> Answer<'i> {
        let probe = |(_, strand, ranks): &(usize, Strand, Range<u64>)| Probe {
            strand: *strand,
            offset: 0,
            ranks: ranks.clone(),
        };
        let offers = parts
            .chunk_by(|a, b| a.0 == b.0)
            .map(|own| Offer::of(own[0].0, own.iter().map(probe).collect()));
        Answer::uncounted(index, offers.collect(), Criteria::exact(len, Matching::new()))
    }

    /// The same, with its first matches found by `shortcut`.
    pub(crate) fn through(self, shortcut: Shortcut<'i>) -> Answer<'i> {
        Answer { shortcut: Some(shortcut), ..self }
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

    /// How many times the search had to wait for reads. Reads that are in flight together are one
    /// round, and in a batch a round counts for every query that waited in it.
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// All matches, by document and then by offset. They are sorted on disk if they exceed M.
    pub fn matches(&self) -> Matches<'i> {
        self.first_matches(u64::MAX)
    }

    /// The first `limit` of [`matches`](Self::matches), without sorting the rest.
    /// [`Index::locate_with`] gives them without counting the rest either.
    pub fn first_matches(&self, limit: u64) -> Matches<'i> {
        Matches::new(self.index, self.offers.clone(), self.criteria.clone(), self.shortcut, limit)
    }
}
