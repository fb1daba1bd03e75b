//! Naming: sort the sample by its first symbols, and give equal ones one name.

use super::Level;
use super::sweep::Sweep;
use crate::block::Meter;
use crate::error::Result;
use crate::sort::Permuter;
use crate::suffix::name::{Name, Namer};

/// The names, by each sample's number in text order.
///
/// A key that reaches its document's end gets a name of its own, since position orders such
/// keys. The last sample of a class is one of them, so no comparison runs from a class into the next.
pub fn name_samples(level: &Level, meter: Meter) -> Result<Permuter> {
    let cover = level.cover;
    let names = level.names_permuter(level.samples());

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
                let index =
                    round * cover.members.len() as u64 + u64::from(cover.members_below[class]);
                rank += 1;
                namer.push(index, rank - 1, same_key && layout.is_open(record), &mut emit)
            })?;
            namer.finish(&mut emit)?;
            out.finish()
        },
        &|_| Ok(()),
    )?;
    Ok(names)
}
