//! The external sort of a level's suffixes, or of its sample, one range of keys at a time.
//!
//! Records are many times larger than the text that they come from. So each pass scans the text
//! again, makes records only for its range of keys, and merges them: a few cheap scans divide the
//! peak disk use. A pass's range is cut once more, into a part for each thread to merge.

use super::layout::Layout;
use super::presorted::Presorted;
use super::splitters::{self, Cut};
use super::{Consumer, Level, radix_runs};
use crate::block::{Buffer, Context, Meter, Spool};
use crate::error::Result;
use crate::parallel;
use crate::sort::{Merge, Record};
use std::ops::Range;

const PROGRESS_STEP: u64 = 1 << 16;

pub struct Sweep<'a> {
    pub level: &'a Level<'a>,
    pub layout: Layout,
    /// The sample's ranks. Without them, the sample itself is being sorted.
    pub ranks: Option<&'a Spool>,
    /// How many suffixes are sorted.
    pub count: u64,
    pub cut: Cut,
    pub start: Start,
    /// The passes to run. A sweep with a later start has a pass 0 before them, for what it skips.
    pub passes: Range<usize>,
    /// The threads, and so the parts of a pass.
    pub workers: usize,
}

/// A place in the suffix order: a rank, and if it is not 0, the position of the suffix there.
#[derive(Clone, Copy, Default)]
pub struct Start {
    pub rank: u64,
    pub position: u64,
}

/// Sorted records of one part of a pass.
pub struct Run {
    pub part: usize,
    pub records: usize,
    pub spool: Spool,
}

impl<'a> Sweep<'a> {
    pub fn of_sample(level: &'a Level) -> Sweep<'a> {
        Sweep::new(
            level,
            Layout::for_naming(level),
            None,
            level.samples(),
            Cut::BetweenKeys,
            Start::default(),
        )
    }

    pub fn of_suffixes(level: &'a Level, ranks: &'a Spool, start: Start) -> Sweep<'a> {
        let cut = if level.is_top { Cut::Anywhere } else { Cut::BetweenSymbols };
        Sweep::new(
            level,
            Layout::for_ordering(level),
            Some(ranks),
            level.text.len() - start.rank,
            cut,
            start,
        )
    }

    fn new(
        level: &'a Level,
        layout: Layout,
        ranks: Option<&'a Spool>,
        count: u64,
        cut: Cut,
        start: Start,
    ) -> Sweep<'a> {
        let bytes = count * (1 + layout.shape().key + layout.shape().payload) as u64;
        let first = usize::from(start.rank > 0);
        let passes = first..first + bytes.div_ceil(level.plan.run_bytes.max(1)) as usize;
        Sweep {
            level,
            layout,
            ranks,
            count,
            cut,
            start,
            passes,
            workers: level.context.workers(level.context.available()),
        }
    }

    /// The memory that the consumer of each part may use.
    pub fn consumer_memory(context: &Context) -> usize {
        context.available() / context.workers(context.available()) / 3
    }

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
        let (context, layout) = (self.level.context, self.layout);
        let mut parts = vec![(0, Vec::new()); self.workers];
        for Run { part, records, spool } in runs {
            parts[part].0 += records as u64;
            parts[part].1.push(spool);
        }
        let parts = parts.into_iter().filter(|&(records, _)| records > 0).map(|(records, runs)| {
            rank += records;
            (rank - records..rank, runs)
        });
        let (consumer_memory, meter) =
            (Sweep::consumer_memory(context), meter.items(PROGRESS_STEP, self.count));
        parallel::each(parts, |(ranks, runs)| {
            let merge =
                Merge::new(&self.level.scratch, runs, layout.shape(), layout, 2 * consumer_memory)?;
            consume(Part { ranks, layout, merge, context, consumer_memory, meter })
        })?;
        Ok(rank)
    }

    /// The length of the text's chunks: equal ones, as many for each thread, and as long as
    /// `memory` allows, if a chunk of some length `needs` so much.
    pub fn chunk_len(&self, memory: usize, needs: impl Fn(usize) -> usize) -> usize {
        let longest = (0..usize::BITS / 2).rev().fold(1, |fits, bit| {
            let longer = fits + (1 << bit);
            if longer <= super::chunk::MAX_LEN && needs(longer) <= memory { longer } else { fits }
        });
        let chunks =
            self.level.text.len().div_ceil(longest as u64).next_multiple_of(self.workers as u64);
        self.level.text.len().div_ceil(chunks.max(1)).max(1) as usize
    }

    pub fn chunks(&self, chunk_len: usize) -> impl Iterator<Item = Range<u64>> + Send + use<> {
        let len = self.level.text.len();
        (0..len).step_by(chunk_len).map(move |start| start..len.min(start + chunk_len as u64))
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
