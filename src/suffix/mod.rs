//! Suffix and LCP arrays of a [`Text`], within M.
//!
//! - [`dcx`] sorts suffixes externally over a difference cover; DC3 is its smallest case.
//! - [`doubling`] is the older method, for comparison.
//! - [`sparse`] sorts only the suffixes that start words, with the same recursion.
//! - [`lcp`] completes the lcps that the sort could not see.
//! - [`memory`] does both where everything fits.
//! - [`check`] tests a stored result against the text.

pub mod bwt;
mod check;
mod dcx;
mod doubling;
mod lcp;
mod memory;
mod name;
mod plan;
mod sais;
mod separated;
mod sparse;
mod stages;
#[cfg(test)]
mod tests;

pub use check::check_order;
pub use plan::{Algorithm, Plan};
pub use stages::{Attempt, Reached, Stages};

use crate::block::{Context, Device, Meter, Regions, Sealed, Writer};
use crate::error::Result;
use crate::parallel::{self, PIPELINE_BATCHES};
use crate::text::{Census, SortedSuffix, Text};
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
    let stream = |len, source| SuffixStream { context: context.clone(), len, source };
    let sorting = meter.part(0.72);
    let completing = meter.part(0.28);
    let draft = match plan.method {
        Method::InMemory => {
            return Ok(stream(
                text.len(),
                Source::Memory(memory::sort(context, text, true, meter)?),
            ));
        }
        Method::Words(cover) => {
            stages::sort_words_to_draft(context, text, cover, plan, stages, sorting)?
        }
        Method::Cover(cover) => stages::sort_to_draft(context, text, cover, plan, stages, sorting)?,
        Method::Doubling => {
            let draft = lcp::Draft::new(Sealed::temporary(context)?, text.len(), plan);
            draft.write_order(context, doubling::sort(context, text, plan, true, sorting)?)?;
            draft
        }
    };
    Ok(stream(draft.len, Source::External(lcp::complete(context, text, draft, completing)?)))
}

/// The suffixes in order, each with its fork.
pub struct SuffixStream {
    context: Context,
    len: u64,
    source: Source,
}

enum Source {
    Memory(memory::Sorted),
    External(lcp::Completed),
}

impl SuffixStream {
    /// The part of M that is left to the stream's reader.
    pub fn free_memory(&self) -> usize {
        self.context.memory()
            - match &self.source {
                Source::Memory(sorted) => sorted.bytes(),
                Source::External(_) => self.context.memory() / 4,
            }
    }
    /// Gives `consume` all suffixes, a batch at a time, on a thread of its own if there is one.
    pub fn for_each_batch(
        self,
        meter: Meter,
        mut consume: impl FnMut(&[SortedSuffix]) -> Result<()> + Send,
    ) -> Result<()> {
        let SuffixStream { context, len, source } = self;
        let batch_bytes = (context.memory() / 128).min(256 << 10);
        let _batches = context.lease(PIPELINE_BATCHES * batch_bytes)?;
        // Waking a thread costs more than a tiny batch.
        let threaded = context.options().threads > 1 && batch_bytes >= 8 << 10;
        parallel::pipeline(
            batch_bytes / size_of::<SortedSuffix>(),
            threaded,
            |outlet| match source {
                Source::Memory(sorted) => sorted.stream(&context, outlet),
                Source::External(completed) => completed.stream(&context, outlet),
            },
            |batch| {
                context.advance(meter.items(batch.len() as u64, len));
                consume(batch)
            },
        )
    }
}
