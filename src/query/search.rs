//! Single queries.

use super::answer::Answer;
use super::candidates::{Criteria, Offer, Probe};
use super::iupac;
use super::matches::Matches;
use super::matching::{Matching, Strand};
use super::strands::Strands;
use crate::block::{QueryCounts, Session};
use crate::error::Result;
use crate::store::{Index, Segment, SegmentReader};
use crate::text::Starts;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// The probes that an answer keeps, over all segments. They are outside M, so they must be few.
const MOST_PROBES: usize = 4096;

impl Index {
    /// The number of matches of `pattern`, overlapping ones included. Its cost does not depend on it.
    pub fn count(&self, pattern: impl AsRef<[u8]>) -> Result<u64> {
        Ok(self.search(pattern)?.count())
    }

    /// The matches of `pattern`, by document and then by offset.
    pub fn locate(&self, pattern: impl AsRef<[u8]>) -> Result<Matches<'_>> {
        Ok(self.search(pattern)?.matches())
    }

    /// The first `limit` matches under other rules. Nothing is counted, so whole words, mismatches
    /// and wildcards are checked in the text only as far as the iterator goes.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("a", "concat cat cat")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let mut first = index.locate_with("cat", sbtree::Matching::new().whole_words(true), 1)?;
    /// assert_eq!(first.next().unwrap()?.offset, 7);
    /// assert!(first.next().is_none());
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn locate_with(
        &self,
        pattern: impl AsRef<[u8]>,
        matching: Matching,
        limit: u64,
    ) -> Result<Matches<'_>> {
        let searched = self.as_searched(pattern.as_ref())?;
        Ok(self.uncounted_answer(searched, matching)?.first_matches(limit))
    }

    /// Searches once, for a count, its cost and the matches. An empty pattern is an error.
    pub fn search(&self, pattern: impl AsRef<[u8]>) -> Result<Answer<'_>> {
        self.search_with(pattern, Matching::new())
    }

    /// As [`search`](Self::search), with other rules for what a match is.
    pub fn search_with(&self, pattern: impl AsRef<[u8]>, matching: Matching) -> Result<Answer<'_>> {
        self.uncounted_answer(self.as_searched(pattern.as_ref())?, matching)?.counted()
    }

    /// Answers a query in one segment after another, with `find` for the ranks of a string there.
    pub(crate) fn answer<'i>(
        &'i self,
        pattern: &[u8],
        matching: Matching,
        mut find: impl FnMut(&mut SegmentReader<'i>, &[u8]) -> Result<Range<u64>>,
    ) -> Result<Answer<'i>> {
        let find_all = |strands: &Strands, add: &mut dyn FnMut(usize, Probe)| {
            let mut cost = QueryCounts::default();
            for (number, segment) in self.segments.iter().enumerate() {
                let mut reader = segment.reader(self.session());
                for (probe, piece) in Probe::pieces(strands) {
                    let ranks = if piece.is_empty() {
                        0..segment.keys()
                    } else {
                        find(&mut reader, &piece)?
                    };
                    add(number, Probe { ranks, ..probe });
                }
                cost.add(reader.tally());
            }
            self.record(1, cost);
            Ok((cost.reads(), cost.rounds))
        };
        self.candidates_by(self.as_searched(pattern)?, matching, find_all)?.counted()
    }

    /// Finds the candidates for a pattern [as searched](Self::as_searched), and checks none.
    pub(super) fn uncounted_answer(
        &self,
        pattern: Cow<[u8]>,
        matching: Matching,
    ) -> Result<Answer<'_>> {
        self.look_up(pattern, matching).inspect(|_| self.record(1, QueryCounts::default()))
    }

    /// The same, but no query in the statistics: for a pattern that has been one already.
    pub(super) fn look_up(&self, pattern: Cow<[u8]>, matching: Matching) -> Result<Answer<'_>> {
        self.candidates_by(pattern, matching, |strands, add| {
            self.find_everywhere(
                || Probe::pieces(strands),
                |segment, probe, ranks| add(segment, Probe { ranks, ..probe.clone() }),
            )
        })
    }

    /// `find_all` gives each segment's probes in turn, and returns the reads and rounds that they took.
    fn candidates_by(
        &self,
        pattern: Cow<[u8]>,
        matching: Matching,
        find_all: impl FnOnce(&Strands, &mut dyn FnMut(usize, Probe)) -> Result<(u64, u64)>,
    ) -> Result<Answer<'_>> {
        let matching = self.as_applied(matching);
        self.notice_codes(&pattern, matching)?;
        let len = pattern.len() as u64;
        let strands = self.strands(pattern, matching)?;
        // An exact pattern's probes, one a strand, are always kept.
        let most_probes = (MOST_PROBES / self.segments.len().max(1)).max(2);
        let mut offers: Vec<Offer> = Vec::new();
        let (reads, rounds) = find_all(&strands, &mut |segment, probe| match offers.last_mut() {
            _ if probe.count() == 0 => {}
            Some(offer) if offer.segment == segment => offer.add(probe, most_probes),
            _ => offers.push(Offer::of(segment, vec![probe])),
        })?;
        let inexact = (!strands.is_exact()).then(|| Arc::new(strands.into_owned()));
        Ok(Answer::uncounted(self, offers, Criteria { len, matching, inexact })
            .costing(reads, rounds))
    }

    /// What is to be looked up for a pattern as searched, under rules as applied.
    pub(super) fn strands<'p>(
        &self,
        pattern: Cow<'p, [u8]>,
        matching: Matching,
    ) -> Result<Strands<'p>> {
        if self.starts() == Starts::Tokens {
            self.refuse_rules_of_bytes(matching)?;
        }
        if !matching.is_exact(&pattern) {
            self.require_all_suffixes("a search with `mismatches`, `wildcard` or `iupac`")?;
        }
        let strands = Strands::new(pattern, matching);
        match self.starts() {
            Starts::Bytes | Starts::Tokens => Ok(strands),
            Starts::Words => strands.seeded_at_words(),
        }
    }

    fn refuse_rules_of_bytes(&self, matching: Matching) -> Result<()> {
        let rules = [
            (matching.whole_words, "`word`"),
            (matching.both_strands, "`both_strands`"),
            (matching.mismatches > 0, "`mismatches`"),
            (matching.wildcard.is_some(), "`wildcard`"),
            (matching.iupac, "`iupac`"),
        ];
        rules
            .into_iter()
            .find(|&(is_set, _)| is_set)
            .map_or(Ok(()), |(_, flag)| Err(self.not_for_tokens(flag)))
    }

    /// Where any of some strings occurs, which are as they are searched. The matches have no length.
    pub(super) fn places_of_any<'s>(
        &self,
        strings: impl IntoIterator<Item = &'s [u8]> + Clone,
    ) -> Result<Answer<'_>> {
        let mut parts = Vec::new();
        let pieces = || strings.clone().into_iter().map(|string| ((), string.into()));
        self.find_everywhere(pieces, |segment, (), ranks| {
            parts.extend((!ranks.is_empty()).then_some((segment, Strand::Forward, ranks)))
        })?;
        Ok(Answer::of_parts(self, parts, 0))
    }

    /// How much of a stored string's start occurs, and how often all of it does.
    pub(super) fn presence_of(&self, string: &[u8]) -> Result<(usize, u64)> {
        let (mut present, mut count) = (0, 0);
        for segment in &self.segments {
            let mut reader = segment.reader(self.session());
            let (prefix, ranks) = reader.longest_prefix(string)?;
            present = present.max(prefix.len);
            count += if prefix.len == string.len() { ranks.end - ranks.start } else { 0 };
            self.record(0, reader.tally());
        }
        Ok((present, count))
    }

    /// A primer with codes would silently find nothing, and so would a peptide that is read as one.
    pub(super) fn notice_codes(&self, searched: &[u8], matching: Matching) -> Result<()> {
        let has_codes = || match matching.iupac {
            true => searched.iter().any(|&byte| iupac::bases_of(byte).is_some()),
            false => iupac::seems_degenerate(searched, matching.wildcard),
        };
        let message = match matching.iupac {
            true => {
                "the index seems to hold proteins, and `iupac` reads letters such as S and K as codes for bases"
            }
            false => {
                "a pattern has IUPAC codes, which match only themselves: `iupac` makes them match their bases"
            }
        };
        if self.has_sequences
            && has_codes()
            && self.context.is_first_on(message)
            && self.has_nucleotides()? != matching.iupac
        {
            self.context.notice(message);
        }
        Ok(())
    }

    fn has_nucleotides(&self) -> Result<bool> {
        for segment in self.segments.iter().filter(|own| own.contents().is_sequences) {
            if self.is_mostly_bases(segment)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The letters of the bases are about a quarter of a protein.
    fn is_mostly_bases(&self, segment: &Segment) -> Result<bool> {
        // Past the cache, so that the reads of the query itself stay what they are.
        let mut reader = segment.reader(Session::new(None));
        let (mut bases, mut letters) = (0, segment.keys());
        for letter in *b"ATGCNU-" {
            if 2 * bases <= letters {
                let ranks = reader.find(&[letter])?;
                match letter {
                    b'-' => letters -= ranks.end - ranks.start,
                    _ => bases += ranks.end - ranks.start,
                }
            }
        }
        self.record(0, reader.tally());
        Ok(2 * bases > letters)
    }

    /// Fails unless the matches of a pattern as stored are one range of keys.
    pub(super) fn require_start_at_key(&self, pattern: &[u8]) -> Result<()> {
        match self.starts() != Starts::Words
            || self.strands(pattern.into(), Matching::new())?.is_exact()
        {
            true => Ok(()),
            false => self.require_all_suffixes("a pattern that does not start with a word"),
        }
    }

    /// A wildcard that is a letter is folded with the pattern, since the two cases are then one.
    pub(super) fn as_applied(&self, matching: Matching) -> Matching {
        let fold = |byte: u8| if self.folds_case { byte.to_ascii_uppercase() } else { byte };
        Matching { wildcard: matching.wildcard.map(fold), ..matching }
    }
}
