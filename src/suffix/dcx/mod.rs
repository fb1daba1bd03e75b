//! External suffix sorting over a difference cover. DC3 is the cover {1, 2} modulo 3.
//!
//! The suffixes at positions in the cover are the *sample*. For any two suffixes there is a shift,
//! less than the period, that takes both into the sample. So once the sample is ranked, any two
//! suffixes compare by a few symbols and one rank each.
//!
//! A level costs two external sorts and two permutations, and the next level is smaller by the
//! cover's density at least: O(sort(n)) transfers in all, within M at every level.

mod chunk;
mod cover;
mod layout;
mod level;
mod names;
mod orders;
mod passes;
mod presorted;
mod radix_runs;
mod ranks;
mod reduced;
mod runs;
mod splitters;
mod sweep;

pub use cover::Cover;
pub use level::Level;
pub use passes::{Consumer, Part};
pub use sweep::Start;

use crate::block::{Device, Meter, Sealed, Spool};
use crate::error::Result;
use crate::sort::Permuter;
use std::sync::Arc;
use sweep::Sweep;

/// Sorts the suffixes of a level's text.
pub fn sort_suffixes(level: &Level, meter: Meter, consume: Consumer) -> Result<()> {
    let (sample_meter, sweep_meter) = level.split(meter);
    // The top level's scratch space shrinks between the passes, which it cannot with the ranks in it.
    let device =
        if level.is_top { Sealed::temporary(level.context)? } else { level.scratch.device() };
    let ranks = rank_sample(level, device, sample_meter)?;
    sort_all_from(level, &ranks, Start::default(), sweep_meter, consume, &|_| Ok(()))
}

/// Sorts the suffixes from `start` on by (symbols, ranks of the next samples), and merges them.
/// After each pass, `after_pass` learns where a later run could start.
pub fn sort_all_from(
    level: &Level,
    ranks: &Spool,
    start: Start,
    meter: Meter,
    consume: Consumer,
    after_pass: &dyn Fn(Start) -> Result<()>,
) -> Result<()> {
    Sweep::of_suffixes(level, ranks, start).run(meter, consume, after_pass)
}

/// Writes to `out` the rank of every sample suffix among the sample, in text order.
pub fn rank_sample(level: &Level, out: Arc<dyn Device>, meter: Meter) -> Result<Spool> {
    // Name each sample suffix by its first symbols: (symbols, position) -> (position, name).
    level.begin_phase("name samples");
    let names = names::name_samples(level, meter.part(0.5))?;

    let sample = Sample {
        count: level.samples(),
        classes: level.cover.members.len(),
        rank_bits: level.rank_bits(),
    };
    Ok(rank_named(level, sample, names, out, meter.part(0.5))?.1)
}

/// Suffixes that belong to the classes in turn.
struct Sample {
    count: u64,
    classes: usize,
    rank_bits: usize,
}

/// The names, and in `out` the ranks, of a sample.
fn rank_named(
    level: &Level,
    sample: Sample,
    names: Permuter,
    out: Arc<dyn Device>,
    meter: Meter,
) -> Result<(Names, Spool)> {
    // The names, class by class, spell a shorter text whose suffixes sort as the sample does.
    // Names that are unique already are left out of it.
    level.begin_phase("rank samples");
    let (names, reduced) = reduced::reduce(level, sample.classes, sample.count, names)?;

    // Recurse, to order the samples that share a name: (position, place among those).
    let places = match reduced.fits_in_memory(level) {
        true => reduced.places_in_memory(level, meter)?,
        false => reduced
            .places_from(level, |consume| sort_suffixes(&level.below(&reduced), meter, consume))?,
    };

    // A rank is a name plus a place.
    let ranks = ranks::in_text_order(level, &names, &reduced, &places, sample.rank_bits, out)?;
    Ok((Names { spool: names, bytes_each: reduced.name_bytes }, ranks))
}

/// A sample's names, in text order.
pub struct Names {
    pub spool: Spool,
    pub bytes_each: usize,
}

/// Ranks `count` suffixes that the caller has named, each of which goes on with the next unless its
/// name is unique. They are a sample of one class, and their ranks are whole bytes.
pub fn rank_chain(
    level: &Level,
    count: u64,
    names: Permuter,
    meter: Meter,
) -> Result<(Names, Spool)> {
    let sample = Sample { count, classes: 1, rank_bits: 8 * level.plan.int_bytes(count) };
    rank_named(level, sample, names, level.scratch.device(), meter)
}
