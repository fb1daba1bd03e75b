//! The maximal stretches of one strand in one segment, from right to left.
//!
//! The end of the longest match from an offset never grows as the offset shrinks. So if that from `p` ends at `e`,
//! nothing that starts after `e - L`, up to `p`, is L long, and the sweep skips there: one descent for L bytes, less the
//! length of a chance match. A match that is long enough is extended to the left in the text, which needs no descent.
//! That is the work that suffix links save in RAM.

use super::cycle::{self, Recent};
use super::side::{PIECE, Side};
use crate::error::Result;
use crate::store::SegmentReader;
use crate::text::{Alphabet, CHARACTER_BYTES, Position};
use std::ops::Range;

/// The bytes that are first compared to the left of a match. Most end within them.
const FIRST_STEP: u64 = 64;
/// After so many other occurrences have each gone a little further left, the search takes leaps.
const STEPS_BEFORE_LEAPS: u32 = 8;
/// The bytes of a long match that may be compared for each byte that it lets the sweep skip.
const COMPARED_A_SKIPPED_BYTE: u64 = 16;

/// A match from `start`, at `position` of the text.
#[derive(Clone, Copy)]
pub struct Reach {
    pub start: u64,
    pub end: u64,
    position: Position,
}

pub struct Sweep<'s, 'a, 'i> {
    pub reader: &'s mut SegmentReader<'i>,
    pub side: &'s mut Side<'a>,
    pub alphabet: Alphabet,
    pub is_words: bool,
    /// In bytes.
    pub min_len: u64,
}

impl Sweep<'_, '_, '_> {
    /// The longest match from the last of `starts` that could be long enough, if there is any such.
    pub fn begin(&mut self, starts: Range<u64>) -> Result<Option<Reach>> {
        let end = starts.end.min((self.side.len() + 1).saturating_sub(self.min_len));
        self.reach_from_last(starts.start..end)
    }

    /// Gives `visit` each maximal stretch that starts from `first` up to where `next` does, with its ranks. It may miss
    /// those that lie within, and are not, one of the `known` stretches.
    pub fn run(
        &mut self,
        first: u64,
        mut next: Option<Reach>,
        known: &[Range<u64>],
        mut visit: impl FnMut(Range<u64>, Range<u64>) -> Result<()>,
    ) -> Result<()> {
        let min_len = self.min_len;
        // A long match that falls just short would be followed again after each small skip. So it is taken as a
        // stretch, whose period can be seen, and is only left out of the result.
        let least_taken =
            (min_len - min_len / COMPARED_A_SKIPPED_BYTE).max(cycle::LEAST_BYTES).min(min_len);
        let mut visit = |stretch: Range<u64>, ranks| {
            if stretch.end - stretch.start >= min_len { visit(stretch, ranks) } else { Ok(()) }
        };
        let mut recent = Recent::default();
        while let Some(reach) = next.filter(|reach| reach.start >= first) {
            // A word that a match cuts short may be no word where it occurs.
            let end =
                reach.end.max(reach.start + CHARACTER_BYTES as u64 * u64::from(self.is_words));
            let around = known.iter().filter(|own| own.start <= reach.start && reach.end < own.end);
            let covered_from = around.map(|own| own.start).min();
            if covered_from.is_some() {
                recent.forget();
            }
            if reach.end - reach.start < least_taken || covered_from.is_some() {
                let limit =
                    (end + 1).saturating_sub(min_len).min(covered_from.unwrap_or(reach.start));
                next = self.reach_from_last(first..limit)?;
                continue;
            }
            let (maximal, before) = self.leftmost(reach, first)?;
            if maximal.start < first {
                break;
            }
            let stretch = maximal.start..maximal.end;
            let ranks = self.ranks(stretch.clone())?;
            visit(stretch.clone(), ranks.clone())?;
            let start = recent.continue_from(self.side, first, stretch, ranks, &mut visit)?;
            next = if start == maximal.start { before } else { self.reach_from_last(0..start)? };
        }
        Ok(())
    }

    /// The match to the same end from as far left as there is one, or from before `first`; and that from the key before it.
    fn leftmost(&mut self, mut reach: Reach, first: u64) -> Result<(Reach, Option<Reach>)> {
        let (mut steps, mut leap) = (0, 0);
        loop {
            reach = self.extend_left(reach, first)?;
            if reach.start < first {
                return Ok((reach, None));
            }
            match self.reach_from_last(0..reach.start.saturating_sub(leap))? {
                Some(longer) if longer.end >= reach.end => {
                    steps += 1;
                    reach = longer;
                    leap = if steps < STEPS_BEFORE_LEAPS { 0 } else { 2 * leap + 1 };
                }
                before if leap == 0 => return Ok((reach, before)),
                _ => leap /= 4,
            }
        }
    }

    /// The longest match from the last key in a range.
    fn reach_from_last(&mut self, starts: Range<u64>) -> Result<Option<Reach>> {
        self.side.last_key(starts)?.map(|start| self.reach(start)).transpose()
    }

    /// The longest match from `start`, in whole symbols.
    fn reach(&mut self, start: u64) -> Result<Reach> {
        let (mut reach, _) = self.follow(start..self.side.len())?;
        reach.end = start + self.alphabet.bytes_of(self.alphabet.symbols_in(reach.end - start));
        Ok(reach)
    }

    /// Those of a stretch that is known to occur.
    fn ranks(&mut self, stretch: Range<u64>) -> Result<Range<u64>> {
        match stretch.end - stretch.start <= PIECE as u64 {
            true => Ok(self.reader.find_present(self.side.piece(stretch)?)?),
            false => Ok(self.follow(stretch)?.1),
        }
    }

    /// The longest start of a range that occurs, and the ranks if that is all of it.
    fn follow(&mut self, range: Range<u64>) -> Result<(Reach, Range<u64>)> {
        let piece = self.side.piece(range.clone())?;
        let (mut prefix, mut ranks) = self.reader.longest_prefix(piece)?;
        let mut is_whole = prefix.len == piece.len();
        let mut end = range.start + prefix.len as u64;
        while is_whole && end < range.end {
            let piece = self.side.piece(end - 1..range.end)?;
            (prefix, ranks) = self.reader.continue_prefix(ranks, end - range.start, piece)?;
            is_whole = prefix.len + 1 == piece.len();
            end += prefix.len as u64;
        }
        Ok((Reach { start: range.start, end, position: prefix.position }, ranks))
    }

    /// The same occurrence from the leftmost key that it goes on to. It stops soon after it has passed `first`.
    fn extend_left(&mut self, reach: Reach, first: u64) -> Result<Reach> {
        let mut start = reach.start;
        let mut step = FIRST_STEP;
        while start >= first && start > 0 {
            let before = self.side.piece(start.saturating_sub(step)..start)?;
            let matched = self
                .reader
                .extend_left(Position(reach.position.0 - (reach.start - start)), before)?;
            start -= matched as u64;
            if matched < before.len() {
                break;
            }
            step = (4 * step).min(PIECE as u64);
        }
        // Whether a word starts depends on the character before it, which must match too.
        start = reach.start.min(start + CHARACTER_BYTES as u64 * u64::from(self.is_words));
        while !self.side.is_key(start)? {
            start += 1;
        }
        Ok(Reach {
            start,
            end: reach.end,
            position: Position(reach.position.0 - (reach.start - start)),
        })
    }
}
