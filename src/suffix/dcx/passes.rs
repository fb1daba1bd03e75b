//! Running a sweep: for each pass, form the runs, then merge its parts side by side.

use super::layout::Layout;
use super::presorted::Presorted;
use super::sweep::{Run, Start, Sweep};
use super::{radix_runs, splitters};
use crate::block::{Buffer, Context, Meter};
use crate::error::Result;
use crate::parallel;
use crate::sort::{Merge, Record};
use std::ops::Range;

const PROGRESS_STEP: u64 = 1 << 16;

/// Takes one range of the sorted suffixes. Ranges are handed out on several threads at once.
pub type Consumer<'a> = &'a (dyn Fn(Part) -> Result<()> + Sync);

impl Sweep<'_> {
    pub fn run(
        &self,
        meter: Meter,
        consume: Consumer,
        after_pass: &dyn Fn(Start) -> Result<()>,
    ) -> Result<()> {
        if self.count == 0 {
            return Ok(());
        }
        self.begin_phase("form runs");
        let splitters = splitters::choose(self)?;
        let presorts = self.ranks.is_some() && self.level.presorts();
        let mut presorted = presorts.then(|| Presorted::new(self, &splitters));
        let mut rank = self.start.rank;
        for pass in self.passes.clone() {
            self.begin_phase("form runs");
            let runs = match &mut presorted {
                Some(presorted) => presorted.form_runs(pass, meter.part(0.65))?,
                None => radix_runs::form_runs(
                    self,
                    &splitters,
                    pass,
                    meter.part(0.65 / self.passes.len() as f64),
                )?,
            };
            self.begin_phase("merge runs");
            rank = self.merge(runs, rank, meter.part(0.35), consume)?;
            let next = splitters.get((pass + 1) * self.workers - 1);
            after_pass(Start {
                rank,
                position: next.map_or(0, |splitter| self.layout.position(splitter)),
            })?;
        }
        Ok(())
    }

    fn begin_phase(&self, name: &'static str) {
        if self.ranks.is_some() {
            self.level.begin_phase(name);
        }
    }

    /// Merges a pass's runs, which start at `rank`, and gives the rank after them.
    fn merge(&self, runs: Vec<Run>, mut rank: u64, meter: Meter, consume: Consumer) -> Result<u64> {
        let context = self.level.context;
        let layout = self.layout;
        let mut parts = vec![(0, Vec::new()); self.workers];
        for Run { part, records, spool } in runs {
            parts[part].0 += records as u64;
            parts[part].1.push(spool);
        }
        let parts = parts.into_iter().filter(|&(records, _)| records > 0).map(|(records, runs)| {
            rank += records;
            (rank - records..rank, runs)
        });
        let consumer_memory = self.level.memory.consumer;
        let meter = meter.items(PROGRESS_STEP, self.count);
        parallel::each(parts, |(ranks, runs)| {
            let merge = Merge::new(
                &self.level.scratch,
                runs,
                layout.shape(),
                layout,
                self.level.memory.merge,
            )?;
            consume(Part { ranks, layout, merge, context, consumer_memory, meter })
        })?;
        Ok(rank)
    }
}

/// A range of the sorted order, ready to be merged.
pub struct Part<'a> {
    pub ranks: Range<u64>,
    pub layout: Layout,
    merge: Merge<Layout>,
    context: &'a Context,
    consumer_memory: usize,
    meter: Meter,
}

impl Part<'_> {
    /// A buffer for a consumer that writes one stream.
    pub fn output_buffer(&self) -> Result<Buffer> {
        self.context.buffer(self.context.stream_bytes(self.consumer_memory))
    }

    /// Gives `visit` each record in order, and whether its key equals that of the one before.
    #[inline(always)]
    pub fn for_each(mut self, mut visit: impl FnMut(&Record, bool) -> Result<()>) -> Result<()> {
        let mut merged = 0u64;
        while let Some((record, same_key)) = self.merge.next_with_equality()? {
            visit(record, same_key)?;
            merged += 1;
            if merged.is_multiple_of(PROGRESS_STEP) {
                self.context.advance(self.meter);
            }
        }
        Ok(())
    }
}
