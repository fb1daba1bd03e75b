//! The external LCP array, to the bit.
//!
//! The suffix sort sees every lcp shorter than its keys. Of the long ones, most are *reducible*:
//! the bytes before the suffix and before its predecessor agree, so PLCP[i] = PLCP[i-1] - 1 and the
//! differing bit is the same. Only the irreducible rest is compared in the text, and those lcps
//! sum to O(n log n) whatever the repeats.
//!
//! The cost is two permutations of the long lcps, two sorts of the irreducible ones, and the scans
//! of [`compare`]. No step reads the text once per suffix.

mod compare;
mod draft;

pub use compare::{LabelRule, Pairs, Verdict};
pub use draft::{Code, Draft, Entry};

use crate::block::{Context, Meter, Scratch};
use crate::error::Result;
use crate::parallel::Outlet;
use crate::sort::{Permuted, Permuter};
use crate::text::{Fork, Position, Sieve, SortedSuffix, Text};
use compare::Verdicts;

/// A draft, and the forks of its long lcps in its own order.
pub struct Completed {
    draft: Draft,
    long: Permuted,
}

pub fn complete(
    context: &Context,
    text: &dyn Text,
    draft: Draft,
    meter: Meter,
) -> Result<Completed> {
    context.begin_phase("lcp");
    let len = text.len();
    let memory = context.memory();
    let scratch = Scratch::new(context, 16 * len);

    // draft -> (position, number among the long lcps), and the irreducible pairs of positions
    let numbers = Permuter::new(&scratch, len, draft.len, memory / 8 * 3, memory / 2);
    let mut pairs = Pairs::new(&scratch, text, draft.position_bytes, memory)?;
    let mut input = numbers.input()?;
    let mut long_count = 0;
    let mut before = 0;
    draft.for_each(context, |Entry { position, code, .. }| {
        if code.is_irreducible() {
            pairs.push(position, before)?;
        }
        if code.fork().is_none() {
            input.push(position, long_count)?;
            long_count += 1;
        }
        before = position;
        Ok(())
    })?;
    input.finish()?;
    context.advance(meter.part(0.35));

    // pairs -> (position, fork), in text order
    let irreducible = pairs.compare(Fork::bit_between)?;
    context.advance(meter.part(0.3));

    // Both in text order -> (number, fork)
    let long = Permuter::new(&scratch, long_count, Fork::largest(len).0, memory / 4, memory / 4);
    derive_reducible(numbers.finish(), irreducible, &long)?;
    context.advance(meter.part(0.35));
    Ok(Completed { draft, long: long.finish() })
}

/// Walks the long lcps in text order. Each ends where the last irreducible one does.
fn derive_reducible(numbers: Permuted, mut irreducible: Verdicts, long: &Permuter) -> Result<()> {
    let mut read = || {
        irreducible.next().map(|next| {
            next.map_or((u64::MAX, Fork::default()), |verdict| {
                (verdict.position, Fork::new(verdict.lcp, verdict.label))
            })
        })
    };
    let mut current = (0, Fork::default());
    let mut upcoming = read()?;
    let mut out = long.input()?;
    numbers.for_each(|position, number| {
        if upcoming.0 == position {
            current = std::mem::replace(&mut upcoming, read()?);
        }
        out.push(number, current.1.shortened(position - current.0).0)
    })?;
    out.finish()
}

impl Completed {
    pub fn stream(mut self, context: &Context, outlet: &mut Outlet<SortedSuffix>) -> Result<()> {
        let mut sieve = Sieve::new();
        self.draft.for_each(context, |Entry { position, code, is_key }| {
            let fork = match code.fork() {
                Some(fork) => fork,
                None => Fork(self.long.next_value()?),
            };
            sieve
                .pass(SortedSuffix { position: Position(position), fork }, is_key)
                .map_or(Ok(()), |key| outlet.push(key))
        })
    }
}
