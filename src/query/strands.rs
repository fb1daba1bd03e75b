//! A pattern as each strand reads it, and the pieces of it that the index is asked for.
//!
//! Wildcards are places in the pattern as given. Complementing moves them to the mirrored places,
//! and neither makes nor removes one. The memory is a copy of the pattern for each strand, however
//! many the pieces.

use super::iupac;
use super::matching::{Matching, Strand, complement};
use crate::error::{Error, Result};
use crate::text::first_word;
use std::borrow::Cow;
use std::ops::Range;

#[derive(Debug)]
pub struct Strands<'p> {
    forward: Cow<'p, [u8]>,
    /// Absent unless both strands are wanted and they differ.
    reverse: Option<Vec<u8>>,
    matching: Matching,
    /// For each strand, the first byte that can start a key.
    first_keys: [usize; 2],
}

impl<'p> Strands<'p> {
    pub fn new(forward: Cow<'p, [u8]>, matching: Matching) -> Strands<'p> {
        let mut strands = Strands { forward, reverse: None, matching, first_keys: [0; 2] };
        if matching.both_strands {
            let reverse = reverse_complement(&strands.forward, matching.wildcard);
            let read = |byte: u8| if matching.iupac { iupac::spelt(byte, false) } else { byte };
            let reads_the_same = |at: usize| {
                read(reverse[at]) == read(strands.forward[at])
                    && strands.is_wildcard(Strand::Forward, at)
                        == strands.is_wildcard(Strand::Reverse, at)
            };
            if !(0..reverse.len()).all(reads_the_same) {
                strands.reverse = Some(reverse);
            }
        }
        strands
    }

    /// For an index of word starts. What precedes a strand's first word is checked in the text.
    pub fn seeded_at_words(mut self) -> Result<Strands<'p>> {
        for strand in [Strand::Forward, Strand::Reverse] {
            self.first_keys[strand as usize] = first_word(self.bytes(strand)).ok_or_else(|| {
                let shown = self.forward[..self.forward.len().min(40)].escape_ascii();
                let built = "the index was built with `starts` words";
                Error::invalid(format!("the pattern '{shown}' has no word in it, and {built}"))
            })?;
        }
        Ok(self)
    }

    /// Whether each strand is its own one seed, so that every candidate is a match.
    pub fn is_exact(&self) -> bool {
        self.matching.is_exact(&self.forward) && self.first_keys == [0; 2]
    }

    pub fn into_owned(self) -> Strands<'static> {
        let Strands { forward, reverse, matching, first_keys } = self;
        Strands { forward: forward.into_owned().into(), reverse, matching, first_keys }
    }

    pub fn bytes(&self, strand: Strand) -> &[u8] {
        match (strand, &self.reverse) {
            (Strand::Reverse, Some(reverse)) => reverse,
            _ => &self.forward,
        }
    }

    pub fn is_wildcard(&self, strand: Strand, at: usize) -> bool {
        let given_at = if strand == Strand::Forward { at } else { self.forward.len() - 1 - at };
        Some(self.forward[given_at]) == self.matching.wildcard
    }

    pub fn has_codes(&self) -> bool {
        self.matching.iupac
    }

    /// How many bytes of a strand with codes do not match those of `text`, which is as long, in the better reading.
    pub fn mismatches_of_codes(&self, strand: Strand, text: &[u8]) -> usize {
        let mismatches = |is_rna: bool| {
            let pairs = self.bytes(strand).iter().zip(text).enumerate();
            pairs
                .filter(|&(at, (&own, &other))| {
                    !self.is_wildcard(strand, at)
                        && !iupac::matched_by(own, is_rna).any(|base| base == other)
                })
                .count()
        };
        let has_u = text.iter().any(|byte| b"Uu".contains(byte));
        if has_u { mismatches(true).min(mismatches(false)) } else { mismatches(false) }
    }

    /// Ranges of each strand of which every match on that strand has at least one exactly.
    pub fn seeds(&self) -> impl Iterator<Item = (Strand, Range<usize>)> {
        let strands = [Some(Strand::Forward), self.reverse.as_ref().map(|_| Strand::Reverse)];
        let seeds = |strand| self.seeds_of(strand).map(move |seed| (strand, seed));
        strands.into_iter().flatten().flat_map(seeds)
    }

    /// The bytes that are not wildcards are shared among one piece more than may differ, and each
    /// piece gives its longest run of them. If all may differ, the one range is empty.
    fn seeds_of(&self, strand: Strand) -> impl Iterator<Item = Range<usize>> {
        let len = self.forward.len();
        let is_exact = self.matching.is_exact(&self.forward);
        let mut fixed = (0..len).filter(move |&at| !self.is_wildcard(strand, at));
        let count = if is_exact { len } else { fixed.clone().count() };
        let pieces = self.matching.mismatches as usize + 1;
        let all_may_differ = count < pieces;
        let start_of = move |piece: usize| (piece * count).div_ceil(pieces);
        (0..if all_may_differ { 1 } else { pieces }).map(move |piece| {
            if is_exact {
                self.first_keys[strand as usize]..len
            } else if all_may_differ {
                0..0
            } else {
                let run = longest_run(fixed.by_ref().take(start_of(piece + 1) - start_of(piece)));
                if self.matching.iupac { iupac::best_window(self.bytes(strand), run) } else { run }
            }
        })
    }
}

/// The first of the longest runs of consecutive numbers.
fn longest_run(ascending: impl Iterator<Item = usize>) -> Range<usize> {
    let mut longest = 0..0;
    let mut run = 0..0;
    for at in ascending {
        run = if run.end == at { run.start..at + 1 } else { at..at + 1 };
        if run.len() > longest.len() {
            longest = run.clone();
        }
    }
    longest
}

/// The complement of A is U in a pattern that has a U which is no wildcard, and T in any other.
pub fn reverse_complement(pattern: &[u8], wildcard: Option<u8>) -> Vec<u8> {
    let is_fixed = |byte: u8| Some(byte) != wildcard;
    let is_rna = pattern.iter().any(|&byte| is_fixed(byte) && b"Uu".contains(&byte));
    let pair = |&byte: &u8| if is_fixed(byte) { complement(byte, is_rna) } else { byte };
    pattern.iter().rev().map(pair).collect()
}
