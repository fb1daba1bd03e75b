//! Shrinking a record's ranges to whole characters, words or lines, in one pass over its text.

use super::settings::Snap;
use crate::block::SpillQueue;
use crate::error::Result;
use crate::input::Seams;
use crate::text::{CHARACTER_BYTES, Character};
use std::ops::Range;

/// Decoding from so far back is in step again for the character before a place.
const LEAD: u64 = 2 * CHARACTER_BYTES as u64;

/// What [`Seams::has_big5_pairs`] keeps together.
const BIG5_PAIRS: [&str; 4] = ["Ê\u{304}", "Ê\u{30c}", "ê\u{304}", "ê\u{30c}"];

pub struct Snapper<'t> {
    /// What is left of it.
    text: &'t mut SpillQueue,
    snap: Snap,
    seams: Seams,
    offset: u64,
    /// The character before `offset`, and whether it is a line feed.
    before: Character,
    starts_line: bool,
}

/// A place at which a range may start or end.
#[derive(Clone, Copy)]
struct Border {
    offset: u64,
    before: Character,
    after: Character,
    after_len: u64,
}

impl<'t> Snapper<'t> {
    pub fn new(text: &'t mut SpillQueue, snap: Snap, seams: Seams) -> Snapper<'t> {
        Snapper { text, snap, seams, offset: 0, before: Character::Other, starts_line: true }
    }

    fn approach(&mut self, offset: u64) -> Result<()> {
        let count = offset.saturating_sub(LEAD).saturating_sub(self.offset);
        self.offset += count;
        self.text.skip(count)
    }

    /// What is left of the next range, if anything.
    pub fn shrink(&mut self, range: Range<u64>) -> Result<Option<Range<u64>>> {
        self.approach(range.start)?;
        let mut ends = None::<(Border, Border)>;
        loop {
            let bytes = self.text.peek(CHARACTER_BYTES)?;
            let is_pair = self.seams.has_big5_pairs
                && BIG5_PAIRS.iter().any(|pair| bytes.starts_with(pair.as_bytes()));
            let (after, len) = match bytes {
                [] => (Character::Other, 0),
                _ if is_pair => (Character::Letter, BIG5_PAIRS[0].len()),
                _ => Character::first_of(bytes),
            };
            let ends_line = bytes.first() == Some(&b'\n');
            let here =
                Border { offset: self.offset, before: self.before, after, after_len: len as u64 };
            let is_border = match self.snap {
                Snap::Bytes => true,
                Snap::Words => (self.before, after) != (Character::Letter, Character::Letter),
                Snap::Lines => self.starts_line || len == 0,
            };
            if is_border && self.offset >= range.start {
                ends = Some((ends.map_or(here, |(first, _)| first), here));
            }
            if len == 0 || self.offset + here.after_len > range.end {
                return Ok(ends.and_then(|(first, last)| self.between(first, last)));
            }
            self.text.skip(here.after_len)?;
            self.offset += here.after_len;
            (self.before, self.starts_line) = (after, ends_line);
            if self.snap == Snap::Bytes && ends.is_some() {
                self.approach(range.end)?;
            }
        }
    }

    fn between(&self, first: Border, last: Border) -> Option<Range<u64>> {
        let joins_words = (first.before, last.after) == (Character::Letter, Character::Letter);
        let spared = if self.snap == Snap::Words && joins_words { first.after_len } else { 0 };
        Some(first.offset + spared..last.offset).filter(|range| !range.is_empty())
    }
}
