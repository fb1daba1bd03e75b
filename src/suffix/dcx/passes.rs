//! Running a sweep: for each pass, form the runs, then merge its parts side by side.

use super::layout::Layout;
use super::presorted::Presorted;
use super::runs::PartRuns;
use super::sweep::{Start, Sweep};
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
        self.level.context.trim_heap();
        let presorts = self.ranks.is_some() && self.level.presorts();
        let mut presorted = presorts.then(|| Presorted::new(self, &splitters));
        let mut rank = self.start.rank;
        for pass in self.passes.clone() {
            self.begin_phase("form runs");
            let share = self.share_of(pass);
            self.level.scratch.shrink_to((share * self.run_bytes) as u64)?;
            let parts = match &mut presorted {
                Some(presorted) => presorted.form_runs(pass, meter.part(0.65))?,
                None => radix_runs::form_runs(self, &splitters, pass, meter.part(0.65 * share))?,
            };
            self.begin_phase("merge runs");
            let follower = |part: usize| {
                splitters
                    .get(pass * self.workers + part)
                    .map(|splitter| self.layout.position(splitter))
            };
            rank = self.merge_parts(parts, rank, follower, meter.part(0.35), consume)?;
            after_pass(Start { rank, position: follower(self.workers - 1).unwrap_or(0) })?;
        }
        Ok(())
    }

    fn begin_phase(&self, name: &'static str) {
        if self.ranks.is_some() {
            self.level.begin_phase(name);
        }
    }

    /// Merges a pass's runs, which start at `rank`, and gives the rank after them.
    fn merge_parts(
        &self,
        parts: Vec<PartRuns>,
        mut rank: u64,
        follower: impl Fn(usize) -> Option<u64>,
        meter: Meter,
        consume: Consumer,
    ) -> Result<u64> {
        let context = self.level.context;
        let layout = self.layout;
        let parts = parts.into_iter().enumerate().filter(|(_, part)| part.records > 0);
        let parts = parts.map(|(number, PartRuns { records, runs })| {
            rank += records;
            (rank - records..rank, follower(number), runs)
        });
        let consumer_memory = self.merging.consumer;
        let meter = meter.items(PROGRESS_STEP, self.count);
        let writes_pairs = layout.has_previous_symbol();
        let threads =
            if writes_pairs && context.options().is_repeatable { 1 } else { self.workers };
        parallel::share(
            0..threads,
            parts.collect::<Vec<_>>().into_iter(),
            |_, (ranks, follower, runs)| {
                let merge = self.merge(runs)?;
                consume(Part { ranks, follower, layout, merge, context, consumer_memory, meter })
            },
        )?;
        Ok(rank)
    }
}

/// A range of the sorted order, ready to be merged.
pub struct Part<'a> {
    pub ranks: Range<u64>,
    /// At the top level, the position of the next suffix in order, if there is one.
    pub follower: Option<u64>,
    pub layout: Layout,
    merge: Merge<Layout>,
    context: &'a Context,
    consumer_memory: usize,
    meter: Meter,
}

impl Part<'_> {
    /// A buffer for a consumer that writes one or two streams.
    pub fn output_buffer(&self) -> Result<Buffer> {
        self.context.buffer(self.context.bulk_bytes(self.consumer_memory / 2))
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
