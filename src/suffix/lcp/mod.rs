//! The external LCP array, to the bit.
//!
//! The suffix sort sees every lcp shorter than its keys, and writes those in the [`draft`]. Of the long
//! ones, most are *reducible*: the bytes before the suffix and before its predecessor agree, so
//! PLCP[i] = PLCP[i-1] - 1 and the differing bit is the same. Only the irreducible [`pairs`] are
//! [compared](compare) in the text, and their lcps sum to O(n log n) whatever the repeats. They become the
//! [`sources`], in which a reader of the draft [looks up](lookup) every long fork.
//!
//! No step reads the text once per suffix, and each divides among the threads.

mod compare;
mod draft;
mod lookup;
mod pairs;
mod sift;
mod sources;
mod stripes;

pub use compare::{Allowance, compare};
pub use draft::{Code, Draft, DraftShape, Entry};
pub use lookup::{Answers, LookUp};
pub use pairs::{Pair, PairWidths, Pairs, Verdict};
pub use sources::Sources;

use crate::block::{Context, Device, Scratch, divide};
use crate::error::Result;
use crate::sort::{Permuter, PermuterInput};
use crate::text::{Fork, Text};
use std::sync::Arc;

/// Compares the pairs, with about `disk_bytes` of temporary data, and writes the sources to `out`.
pub fn find_sources(
    context: &Context,
    text: &dyn Text,
    pairs: &Pairs,
    disk_bytes: u64,
    out: Arc<dyn Device>,
) -> Result<Sources> {
    let memory = context.memory();
    let workers = context.roomy_workers(memory);
    // A thread's memory: while it compares, and then while it writes the sources.
    let [for_judge] = divide(memory / workers, [pairs::JUDGE_PART]);
    let [for_ends, for_stream] = divide(memory / workers, [(3, 4), (1, 16)]);
    // The many buckets of a permutation may have few records each.
    let scratch = Scratch::shared(context, 4 * text.len(), workers, text.len() / 128);
    let ends =
        Permuter::new(&scratch, text.len(), Fork::largest(text.len()).0, for_judge, for_ends);
    let mut inputs = (0..workers).map(|_| ends.input()).collect::<Result<Vec<_>>>()?;
    let mut judges: Vec<_> = (inputs.iter_mut())
        .map(|input| {
            move |Verdict { pair, lcp, next_bytes: [earlier, later] }| {
                let fork = Fork::new(lcp, Fork::bit_between(earlier, later));
                input.push(pair.position, sources::end_of(pair.position, fork))
            }
        })
        .collect();
    compare(&scratch, text, pairs, Allowance { memory, disk_bytes }, &mut judges)?;
    drop(judges);
    inputs.into_iter().try_for_each(PermuterInput::finish)?;
    Sources::write(out, text.len(), ends.split(workers), context.bulk_bytes(for_stream))
}
