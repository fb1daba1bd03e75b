//! The lcps of many pairs of suffixes, without a random read for each.
//!
//! [Stripes](super::stripes) are the cheapest way while the text is a few dozen times M at most, or the
//! pairs are few. Until then, rounds of [sifting](super::sift) settle most pairs in two scans each.
//! A round carries four times the bytes of the one before, for the pairs that have matched all of
//! those, so all rounds move O(N log B) bytes and a multiple of the lcps' sum. After the last, a read
//! for each pair that is left costs no more than its lcp.

use super::pairs::{Judge, Pairs};
use super::sift::{self, Sift};
use super::stripes::Stripes;
use crate::block::Scratch;
use crate::error::Result;
use crate::text::Text;

const FIRST_PIECE_LEN: usize = 32;

/// What a comparison may use.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// The judges may hold an eighth of this.
    pub memory: usize,
    /// About the most for its temporary data.
    pub disk_bytes: u64,
}

/// Gives every pair's verdict to one of the `judges`, each of which has a thread.
pub fn compare(
    scratch: &Scratch,
    text: &dyn Text,
    pairs: &Pairs,
    allowance: Allowance,
    judges: &mut [impl Judge],
) -> Result<()> {
    let Allowance { memory, disk_bytes } = allowance;
    let stripes = Stripes::new(scratch, text, memory, judges.len());
    let memory = sift::Division::of(memory / judges.len());
    let mut sift = Sift { scratch, text, memory, disk_bytes, piece_len: FIRST_PIECE_LEN };
    let mut unsettled = None;
    loop {
        let pairs = unsettled.as_ref().unwrap_or(pairs);
        let count = pairs.size().records;
        // One round rarely is the last.
        if sift.piece_len > scratch.context().block_size() / 2
            || stripes.cost(count) <= 2 * sift.cost(count)
        {
            return stripes.compare(pairs, judges);
        }
        unsettled = Some(sift.round(pairs, judges)?);
        sift.piece_len *= 4;
    }
}
