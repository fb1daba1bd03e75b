//! Naming: sort the sample by its first symbols, and give equal ones one name.

use super::Level;
use super::sweep::Sweep;
use crate::block::Meter;
use crate::error::Result;
use crate::sort::{Permuted, Permuter};
use crate::suffix::name::{Name, Namer};

/// The names, class by class and in text order within each.
///
/// A key that reaches its document's end gets a name of its own, since position orders such
/// keys. The last sample of a class is one of them, so no comparison runs from a class into the next.
pub fn name_samples(level: &Level, meter: Meter) -> Result<Permuted> {
    let cover = level.cover;
    let samples = level.samples();
    let class_starts = cover.class_starts(level.text.len());
    let names = Permuter::new(
        &level.scratch,
        samples,
        Name::largest(samples).0,
        level.memory.consumer,
        level.memory.permuted,
    );

    Sweep::of_sample(level).run(
        meter,
        &|part| {
            let layout = part.layout;
            let mut rank = part.ranks.start;
            let mut out = names.input()?;
            let (mut namer, mut emit) =
                (Namer::default(), |index, name: Name| out.push(index, name.0));
            part.for_each(|record, same_key| {
                let (round, class) = layout.round_and_class(record);
                let index = class_starts[usize::from(cover.members_below[class])] + round;
                rank += 1;
                namer.push(index, rank - 1, same_key && layout.is_open(record), &mut emit)
            })?;
            namer.finish(&mut emit)?;
            out.finish()
        },
        &|_| Ok(()),
    )?;
    Ok(names.finish())
}
