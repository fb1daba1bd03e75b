//! Suffix and LCP arrays of a [`Text`], within M.
//!
//! - [`dcx`] sorts suffixes externally over a difference cover; DC3 is its smallest case.
//! - [`doubling`] is the older method, for comparison.
//! - [`sparse`] sorts only the suffixes that start words, with the same recursion.
//! - [`lcp`] completes the lcps that the sort could not see.
//! - [`external`] runs those two in [`stages`], within the [`disk`] that the [`plan`] allows.
//! - [`memory`] does both where everything fits, with libsais or, on many threads, [`induced`].
//! - [`check`] tests a stored result against the text.

pub mod bwt;
mod check;
mod cost;
mod dcx;
mod disk;
mod doubling;
mod external;
mod induced;
mod lcp;
mod memory;
mod name;
mod plan;
mod sais;
mod separated;
mod sparse;
mod stages;
mod stream;
#[cfg(test)]
mod tests;

pub use check::check_order;
pub use plan::{Algorithm, Plan};
pub use stages::{Attempt, Reached, Stages};
pub use stream::SuffixStream;

use crate::block::{Context, Device, Meter, Regions, Writer};
use crate::error::Result;
use crate::parallel;
use crate::text::{Census, Text};
use dcx::Level;
use plan::Method;
use std::sync::{Arc, Mutex};

/// Writes the suffix array to `out`, as little-endian integers of `width` bytes. The result
/// counts what was written.
pub fn write_suffix_array(
    context: &Context,
    text: &dyn Text,
    plan: Plan,
    out: Arc<dyn Device>,
    width: usize,
    meter: Meter,
) -> Result<Census> {
    let write_all = |positions: &mut dyn Iterator<Item = Result<u64>>| {
        context.begin_phase("write arrays");
        let mut out = Writer::new(out.clone(), context.stream_buffer()?);
        let mut census = Census::default();
        for position in positions {
            let position = position?;
            census.add(position);
            out.uint(position, width)?;
        }
        out.finish().map(|_| census)
    };
    let cover = match plan.method {
        Method::Cover(cover) | Method::Words(cover) => cover,
        Method::InMemory => {
            return write_all(
                &mut memory::sort(context, text, false, meter)?
                    .positions()
                    .iter()
                    .map(|&at| Ok(at.into())),
            );
        }
        Method::Doubling => {
            let mut order = doubling::sort(context, text, plan, false, meter)?;
            return write_all(&mut (0..text.len()).map(|_| Ok(order.next()?.position)));
        }
    };
    let array = Regions::new(out, text.len() * width as u64);
    let total = Mutex::new(Census::default());
    dcx::sort_suffixes(&Level::top(context, text, cover, plan, false), meter, &|part| {
        let bytes = part.ranks.start * width as u64..part.ranks.end * width as u64;
        let mut out = array.writer(bytes, part.output_buffer()?);
        let layout = part.layout;
        let mut census = Census::default();
        part.for_each(|record, _| {
            let position = layout.position(record);
            census.add(position);
            out.uint(position, width)
        })?;
        parallel::lock(&total).join(census);
        out.finish().map(drop)
    })?;
    Ok(*parallel::lock(&total))
}

/// Sorts the suffixes and finds their lcps.
pub fn sort_with_lcp(
    context: &Context,
    text: &dyn Text,
    plan: Plan,
    stages: Option<Stages>,
    meter: Meter,
) -> Result<SuffixStream> {
    if matches!(plan.method, Method::InMemory) {
        return Ok(SuffixStream::in_memory(context, memory::sort(context, text, true, meter)?));
    }
    let sorted = external::sort(context, text, plan, stages, meter)?;
    Ok(SuffixStream::external(context, sorted, plan.disk.limit < plan.disk.aim))
}
