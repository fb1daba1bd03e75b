//! Where a query has a longer run than the corpus, the same long stretch recurs in every period. Following each
//! anew would be quadratic, so once one recurs, the rest are copied for as long as the query keeps its period.

use super::side::{PIECE, Side};
use crate::error::Result;
use crate::text::CHARACTER_BYTES;
use std::ops::Range;

/// Shorter stretches are cheap to follow.
pub const LEAST_BYTES: u64 = 256;
const MOST_A_PERIOD: usize = 256;

/// The latest stretches and their ranks, from right to left, with none missing between them.
#[derive(Default)]
pub struct Recent(Vec<(Range<u64>, Range<u64>)>);

impl Recent {
    pub fn forget(&mut self) {
        self.0.clear();
    }

    /// Takes the next stretch, and gives `visit` those to its left that follow from a period, down to `first`. The
    /// result is the start of the last one.
    pub fn continue_from(
        &mut self,
        side: &mut Side,
        first: u64,
        stretch: Range<u64>,
        ranks: Range<u64>,
        mut visit: impl FnMut(Range<u64>, Range<u64>) -> Result<()>,
    ) -> Result<u64> {
        let (start, len) = (stretch.start, stretch.end - stretch.start);
        if len < LEAST_BYTES || self.0.len() == MOST_A_PERIOD {
            self.forget();
            return Ok(start);
        }
        let same = self.0.iter().rposition(|own| {
            own.1 == ranks && own.0.end - own.0.start == len && own.0.start < stretch.end
        });
        self.0.push((stretch, ranks));
        let Some(same) = same else { return Ok(start) };
        let period = self.0[same].0.start - start;
        // Whether a stretch is maximal depends on the key before it, and on the character before that.
        let margin = period + CHARACTER_BYTES as u64;
        let lowest = period_start(side, first.saturating_sub(margin)..start, period)? + margin;
        let periods = start.saturating_sub(lowest) / period;
        for shift in (1..=periods).map(|number| number * period) {
            for (own, ranks) in &self.0[same + 1..] {
                visit(own.start - shift..own.end - shift, ranks.clone())?;
            }
        }
        self.forget();
        Ok(start - periods * period)
    }
}

/// The offset from which, to the range's end, each byte equals the one a period later.
fn period_start(side: &mut Side, mut range: Range<u64>, period: u64) -> Result<u64> {
    while !range.is_empty() {
        let from = range.end.saturating_sub(PIECE as u64).max(range.start);
        let later = side.piece(from + period..range.end + period)?.to_vec();
        if let Some(at) =
            side.piece(from..range.end)?.iter().zip(later).rposition(|(&own, later)| own != later)
        {
            return Ok(from + at as u64 + 1);
        }
        range.end = from;
    }
    Ok(range.start)
}
