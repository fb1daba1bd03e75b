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
mod names;
mod presorted;
mod radix_runs;
mod ranks;
mod reduced;
mod splitters;
mod sweep;

pub use cover::Cover;
pub use sweep::{Part, Start};

use super::Plan;
use crate::block::{Context, Device, Meter, Scratch, Spool};
use crate::error::Result;
use crate::text::Text;
use reduced::Reduced;
use std::sync::Arc;
use sweep::Sweep;

/// Takes one range of the sorted suffixes. Ranges are handed out on several threads at once.
pub type Consumer<'a> = &'a (dyn Fn(Part) -> Result<()> + Sync);

/// Sorts the suffixes of a level's text.
pub fn sort_suffixes(level: &Level, meter: Meter, consume: Consumer) -> Result<()> {
    let (sample_meter, sweep_meter) = level.split(meter);
    let ranks = rank_sample(level, level.scratch.device(), sample_meter)?;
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

    // The names, class by class, spell a shorter text whose suffixes sort as the sample does.
    // Names that are unique already are left out of it.
    level.begin_phase("rank samples");
    let (names, reduced) = reduced::reduce(level, names)?;

    // Recurse, to order the samples that share a name: (position, place among those).
    let places = match reduced.fits_in_memory(level.context) {
        true => reduced.places_in_memory(level, meter.part(0.5))?,
        false => reduced.places_from(level, |consume| {
            sort_suffixes(&level.below(&reduced), meter.part(0.5), consume)
        })?,
    };

    // A rank is a name plus a place.
    ranks::in_text_order(level, &names, &reduced, &places, out)
}

/// One level of the recursion.
pub struct Level<'a> {
    context: &'a Context,
    scratch: Scratch,
    text: &'a dyn Text,
    cover: &'static Cover,
    plan: Plan,
    is_top: bool,
    /// Whether records carry the byte before their suffix.
    with_previous_byte: bool,
}

impl<'a> Level<'a> {
    pub fn top(
        context: &'a Context,
        text: &'a dyn Text,
        cover: &'static Cover,
        plan: Plan,
        with_previous_byte: bool,
    ) -> Level<'a> {
        let scratch = Scratch::new(context, plan.run_bytes);
        Level { context, scratch, text, cover, plan, is_top: true, with_previous_byte }
    }

    fn below<'b>(&'b self, reduced: &'b Reduced) -> Level<'b> {
        // Names are wide symbols, so a long period would make very long keys.
        let cover = Cover::with_period(self.cover.period.min(7));
        let scratch = self.scratch.clone();
        Level { text: reduced, cover, scratch, is_top: false, with_previous_byte: false, ..*self }
    }

    /// Whether the last sort's runs come from suffix-sorting chunks in memory. That needs an
    /// alphabet of bytes, and DC3 keeps to radix sorting throughout.
    fn presorts(&self) -> bool {
        self.is_top && self.cover.period > 3
    }

    fn samples(&self) -> u64 {
        self.cover.samples_before(self.text.len())
    }

    /// The shares of ranking the sample and of sorting all suffixes.
    pub fn split(&self, meter: Meter) -> (Meter, Meter) {
        let share = self.cover.sample_share();
        (meter.part(share), meter.part(1.0 - share))
    }

    /// The size of the result of [`rank_sample`].
    pub fn ranks_bytes(&self) -> u64 {
        self.samples() * self.rank_bytes() as u64
    }

    fn rank_bytes(&self) -> usize {
        self.plan.int_bytes(self.samples())
    }

    fn begin_phase(&self, name: &'static str) {
        if self.is_top {
            self.context.begin_phase(name);
        }
    }
}
