//! The runs of a pass, from the chunks that make them to the threads that merge them.

use super::Level;
use super::layout::Layout;
use super::sweep::Sweep;
use crate::block::{Buffer, Spool, Writer};
use crate::error::Result;
use crate::parallel;
use crate::sort::{Merge, RunWriter};

/// Sorted records of one part of a pass.
pub struct Run {
    part: usize,
    records: usize,
    spool: Spool,
}

/// Writes a chunk's runs one after another to one stream. With a stream for each part, the space
/// that their ends waste would grow with the square of the threads.
pub struct RunsWriter {
    pub out: Writer,
    ends: Vec<(usize, usize, u64)>,
}

impl RunsWriter {
    pub fn new(level: &Level, buffer: Buffer) -> RunsWriter {
        RunsWriter { out: Writer::new(level.scratch.device(), buffer), ends: Vec::new() }
    }

    pub fn end_run(&mut self, part: usize, records: usize) {
        if records > 0 {
            self.ends.push((part, records, self.out.len()));
        }
    }

    pub fn finish(self) -> Result<Vec<Run>> {
        let all = self.out.finish()?;
        let mut start = 0;
        let run = |(part, records, end)| Run {
            part,
            records,
            spool: all.slice(std::mem::replace(&mut start, end)..end),
        };
        Ok(self.ends.into_iter().map(run).collect())
    }
}

/// All that one thread merges in a pass.
#[derive(Clone, Default)]
pub struct PartRuns {
    pub records: u64,
    pub runs: Vec<Spool>,
}

impl Sweep<'_> {
    /// Has threads `form` the runs of all `chunks`, and gives them part by part.
    ///
    /// Runs that are too many for one merge are merged as they come, a batch at a time. So their list
    /// stays short, however long the text.
    pub fn gather_runs<F: Send, C>(
        &self,
        mut chunks: impl ExactSizeIterator<Item = C> + Send,
        new_former: impl Fn() -> Result<F>,
        form: impl Fn(&mut F, C) -> Result<Vec<Run>> + Sync,
    ) -> Result<Vec<PartRuns>> {
        let count = chunks.len();
        let fan_in = self.level.context.fan(self.merging.runs).max(3);
        let mut excess = count.saturating_sub(fan_in);
        // A batch is on the disk twice for a while.
        let batch_len = (count / 8).max(count.div_ceil(fan_in) + 1).min(fan_in);
        let mut parts = vec![PartRuns::default(); self.workers];
        while chunks.len() > 0 {
            let len = match excess {
                0 => chunks.len(),
                _ if batch_len < self.workers => batch_len,
                _ => (excess + 1)
                    .next_multiple_of(self.workers)
                    .min(batch_len - batch_len % self.workers),
            };
            let formers =
                (0..self.workers.min(len)).map(|_| new_former()).collect::<Result<Vec<_>>>()?;
            let mut batch = vec![Vec::new(); self.workers];
            for run in
                parallel::share(formers, chunks.by_ref().take(len), &form)?.into_iter().flatten()
            {
                parts[run.part].records += run.records as u64;
                batch[run.part].push(run.spool);
            }
            if excess > 0 {
                batch = parallel::each(batch, |runs| self.merge_into_one(runs))?;
                excess = excess.saturating_sub(len - 1);
            }
            parts.iter_mut().zip(batch).for_each(|(part, runs)| part.runs.extend(runs));
        }
        Ok(parts)
    }

    pub fn merge(&self, runs: Vec<Spool>) -> Result<Merge<Layout>> {
        Merge::new(&self.level.scratch, runs, self.layout.shape(), self.layout, self.merging.runs)
    }

    fn merge_into_one(&self, runs: Vec<Spool>) -> Result<Vec<Spool>> {
        if runs.len() < 2 {
            return Ok(runs);
        }
        let context = self.level.context;
        let buffer = context.buffer(context.bulk_bytes(self.merging.consumer))?;
        let out = RunWriter::new(&self.level.scratch, self.layout.key_len, buffer);
        Ok(vec![self.merge(runs)?.into_run(out)?])
    }
}
