//! The sample's ranks in text order, where a suffix finds those that it needs side by side.
//! They are packed to the bit, since every pass reads them and every record has several.

use super::Level;
use super::reduced::{Reduced, ReducedPart, is_kept};
use crate::block::{BitsWriter, Device, Regions, Spool};
use crate::error::Result;
use crate::parallel;
use crate::suffix::name::Name;
use std::ops::Range;
use std::sync::Arc;

/// Adds each name's place to it, with a reader of the `places` for each class.
pub fn in_text_order(
    level: &Level,
    names: &Spool,
    reduced: &Reduced,
    places: &Spool,
    rank_bits: usize,
    out: Arc<dyn Device>,
) -> Result<Spool> {
    let context = level.context;
    let name_bytes = reduced.name_bytes;
    let place_bytes = reduced.place_bytes(level);
    let bytes_of = |items: &Range<u64>, bits: usize| {
        items.start * bits as u64 / 8..(items.end * bits as u64).div_ceil(8)
    };
    let len = bytes_of(&(0..names.len() / name_bytes as u64), rank_bits).end;
    let array = Regions::new(out.clone(), len);
    parallel::each(&reduced.parts, |ReducedPart { samples, symbols }| {
        let buffer = || context.buffer(level.memory.stream);
        let mut names = names.slice(bytes_of(samples, 8 * name_bytes)).read_through(buffer()?);
        let mut out = BitsWriter::new(array.writer(bytes_of(samples, rank_bits), buffer()?), 0);
        let buffers = context.stream_buffers(symbols.len(), level.memory.class_streams)?;
        let new_cursor = |(symbols, buffer)| {
            (places.slice(bytes_of(symbols, 8 * place_bytes)).read_through(buffer), false)
        };
        let mut cursors: Vec<_> = symbols.iter().zip(buffers).map(new_cursor).collect();
        let first_class = (samples.start % cursors.len() as u64) as usize;
        let classes = (0..cursors.len()).cycle().skip(first_class);
        for class in classes.take((samples.end - samples.start) as usize) {
            let (places, follows_unique) = &mut cursors[class];
            let name = Name(names.uint(name_bytes)?);
            let place = if is_kept(name, *follows_unique) { places.uint(place_bytes)? } else { 0 };
            *follows_unique = name.is_unique();
            out.push(name.smaller() + place, rank_bits)?;
        }
        out.finish()
    })?;
    Ok(Spool::new(out, len))
}
