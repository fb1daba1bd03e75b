//! The sample's ranks in text order, where a suffix finds those that it needs side by side.

use super::Level;
use super::reduced::{Reduced, is_kept};
use crate::block::{Device, Spool, Writer};
use crate::error::Result;
use crate::suffix::name::Name;
use std::sync::Arc;

/// Interleaves the classes of `names` and `places`, with two readers for each class.
pub fn in_text_order(
    level: &Level,
    class_starts: &[u64],
    names: &Spool,
    reduced: &Reduced,
    places: &Spool,
    out: Arc<dyn Device>,
) -> Result<Spool> {
    let context = level.context;
    let classes = class_starts.len() - 1;
    let samples = class_starts[classes];
    let name_bytes = reduced.name_bytes;
    let place_bytes = reduced.place_bytes(level);
    let rank_bytes = level.plan.int_bytes(samples);
    let mut out = Writer::new(out, context.stream_buffer()?);
    let buffers = || context.stream_buffers(classes, level.memory.class_readers);
    let starts = class_starts.iter().zip(&reduced.class_starts);
    let mut cursors: Vec<_> = (starts.zip(buffers()?).zip(buffers()?))
        .map(|(((first_name, first_place), for_names), for_places)| {
            let names = names.reader(first_name * name_bytes as u64, for_names);
            (names, places.reader(first_place * place_bytes as u64, for_places), true)
        })
        .collect();
    for class in (0..classes).cycle().take(samples as usize) {
        let (names, places, follows_unique) = &mut cursors[class];
        let name = Name(names.uint(name_bytes)?);
        let place = if is_kept(name, *follows_unique) { places.uint(place_bytes)? } else { 0 };
        *follows_unique = name.is_unique();
        out.uint(name.smaller() + place, rank_bytes)?;
    }
    out.finish()
}
