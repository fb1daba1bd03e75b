//! Naming: sort the sample by its first symbols, and give equal ones one name.

use super::Level;
use super::sweep::Sweep;
use crate::block::Meter;
use crate::error::Result;
use crate::sort::{Permuted, Permuter};

/// The number of samples with a smaller key, above a bit that says that no other has this key.
/// A unique name is therefore the sample's final rank.
#[derive(Clone, Copy)]
pub struct Name(pub u64);

impl Name {
    fn new(smaller: u64, unique: bool) -> Name {
        Name(smaller << 1 | u64::from(unique))
    }

    pub fn largest(samples: u64) -> Name {
        Name::new(samples, true)
    }

    #[inline(always)]
    pub fn smaller(self) -> u64 {
        self.0 >> 1
    }

    #[inline(always)]
    pub fn is_unique(self) -> bool {
        self.0 & 1 == 1
    }
}

/// The names, class by class and in text order within each.
///
/// A key that reaches its document's end gets a name of its own, since position orders such
/// keys. The last sample of a class is one of them, so no comparison runs from a class into the next.
pub fn name_samples(level: &Level, meter: Meter) -> Result<Permuted> {
    let (context, cover, samples) = (level.context, level.cover, level.samples());
    let class_starts = cover.class_starts(level.text.len());
    let (input_memory, output_memory) =
        (Sweep::consumer_memory(context), context.available() / 4 * 3);
    let names = Permuter::new(
        &level.scratch,
        samples,
        Name::largest(samples).0,
        input_memory,
        output_memory,
    );

    Sweep::of_sample(level).run(
        meter,
        &|part| {
            let (layout, mut rank) = (part.layout, part.ranks.start);
            let mut out = names.input()?;
            // Whether a name is unique shows only at the next record, so each waits for that.
            let mut waiting = None;
            let mut smaller = rank;
            part.for_each(|record, same_key| {
                let shares_name = same_key && layout.is_open(record);
                if let Some(index) = waiting {
                    out.push(index, Name::new(smaller, !shares_name && smaller + 1 == rank).0)?;
                }
                smaller = if shares_name { smaller } else { rank };
                let (round, class) = layout.round_and_class(record);
                waiting = Some(class_starts[usize::from(cover.members_below[class])] + round);
                rank += 1;
                Ok(())
            })?;
            if let Some(index) = waiting {
                out.push(index, Name::new(smaller, smaller + 1 == rank).0)?;
            }
            out.finish()
        },
        &|_| Ok(()),
    )?;
    Ok(names.finish())
}
