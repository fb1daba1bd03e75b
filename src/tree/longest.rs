//! The longest start of a pattern that occurs. It is one descent, since the key that blind search ends at
//! shares the most with the pattern.

use super::Searcher;
use super::search::{Candidate, Prefix};
use crate::error::Result;
use crate::text::Position;
use std::ops::Range;

impl Searcher<'_> {
    /// For a pattern that is not empty. If all of it occurs, the result has its ranks too.
    pub fn longest_prefix(&mut self, pattern: &[u8]) -> Result<(Prefix, Range<u64>)> {
        let Candidate { ranks, unverified, nearest } = self.descend(pattern)?;
        let prefix = match unverified {
            Some((key, known)) => Prefix {
                len: self.compare_at(key.position, pattern, known)?.matched,
                position: key.position,
            },
            None if ranks.is_empty() => nearest,
            None => Prefix { len: pattern.len(), position: self.position_of(ranks.start)? },
        };
        Ok((prefix, ranks))
    }

    /// The same for a pattern that is too long to hold, a piece at a time, by binary search. The `ranks` share
    /// `depth` bytes with it, at least one, and `piece` starts with the last of those. The length is that of the piece's rest.
    pub fn continue_prefix(
        &mut self,
        ranks: Range<u64>,
        depth: u64,
        piece: &[u8],
    ) -> Result<(Prefix, Range<u64>)> {
        let mut best = Prefix { len: 0, position: self.position_of(ranks.start)? };
        let mut ends = [ranks.start; 2];
        for is_upper in [false, true] {
            let mut open = ends[0]..ranks.end;
            while !open.is_empty() {
                let middle = open.start.midpoint(open.end);
                let position = self.position_of(middle)?;
                let comparison = self.compare_at(Position(position.0 + depth - 1), piece, 0)?;
                if comparison.matched > best.len + 1 {
                    best = Prefix { len: comparison.matched - 1, position };
                }
                match comparison.suffix_is_less || (is_upper && comparison.matched == piece.len()) {
                    true => open.start = middle + 1,
                    false => open.end = middle,
                }
            }
            ends[usize::from(is_upper)] = open.start;
        }
        Ok((best, ends[0]..ends[1]))
    }

    /// How many of the last bytes of `before` come just before `position`, in its document.
    pub fn extend_left(&mut self, position: Position, before: &[u8]) -> Result<usize> {
        let mut len = before.len().min(position.0 as usize);
        loop {
            // Reading on to `position` shows whether a document ends on the way.
            let own = self.bytes_at(Position(position.0 - len as u64), 0, len + 1)?;
            if own.len() > len {
                return Ok(own[..len]
                    .iter()
                    .rev()
                    .zip(before.iter().rev())
                    .take_while(|(a, b)| a == b)
                    .count());
            }
            len -= own.len();
        }
    }
}
