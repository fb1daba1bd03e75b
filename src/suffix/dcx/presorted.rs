//! Runs by suffix-sorting each chunk in memory, once, whatever the number of passes.
//!
//! That takes linear time however long the repeats, and a third of the radix sort's on real text.
//! The first pass writes its own runs, and stores the rest of each chunk's order in three bytes a
//! suffix. A later pass reads its stretch of that, and only has to write the records.

use super::chunk::Chunk;
use super::sweep::{Run, Sweep};
use crate::block::{Buffer, Meter, Spool, Writer};
use crate::error::Result;
use crate::parallel;
use crate::sort::Record;
use crate::suffix::separated;
use std::ops::Range;

const INDEX_BYTES: usize = 3;
/// The share of this module's time that the sorting takes.
const SORTING_SHARE: f64 = 0.5;

pub struct Presorted<'a> {
    sweep: &'a Sweep<'a>,
    splitters: &'a [Record],
    chunk_len: usize,
    buffer_bytes: usize,
    /// For each chunk, the stretches of order that later passes will want. Empty before the first.
    waiting: Vec<Vec<Stretch>>,
}

/// The suffixes of a chunk that fall into one part of one pass, in order.
struct Stretch {
    pass: usize,
    part: usize,
    indices: Spool,
}

/// One thread's memory.
struct Former<'a> {
    chunk: Chunk<'a>,
    slots: Buffer,
}

fn slot_bytes(chunk_len: usize) -> usize {
    // Room for documents of 32 bytes. A chunk of shorter ones is sorted in pieces.
    4 * separated::slots(chunk_len as u64, chunk_len as u64 / 32 + 1) as usize
}

impl<'a> Presorted<'a> {
    pub fn new(sweep: &'a Sweep, splitters: &'a [Record]) -> Presorted<'a> {
        let context = sweep.level.context;
        let memory = sweep.level.memory.presorting_former;
        let buffer_bytes = context.stream_bytes(memory / 32);
        let chunk_len = sweep.chunk_len(memory, |len| {
            Chunk::bytes(&sweep.layout, len) + slot_bytes(len) + buffer_bytes
        });
        Presorted { sweep, splitters, chunk_len, buffer_bytes, waiting: Vec::new() }
    }

    /// The runs of a pass. Passes come in order, and `meter` stands for all of them.
    pub fn form_runs(&mut self, pass: usize, meter: Meter) -> Result<Vec<Run>> {
        let sweep = self.sweep;
        let level = self.sweep.level;
        let formers = (0..sweep.workers).map(|_| {
            let chunk =
                Chunk::new(level.context, sweep.layout, level.text, sweep.ranks, self.chunk_len)?;
            Ok(Former { chunk, slots: level.context.buffer(slot_bytes(self.chunk_len))? })
        });
        let formers = formers.collect::<Result<Vec<_>>>()?;
        let sorting = if self.waiting.is_empty() { SORTING_SHARE } else { 0.0 };
        let meter = meter.part(sorting + (1.0 - SORTING_SHARE) / sweep.passes.len() as f64);

        let waiting = std::mem::take(&mut self.waiting)
            .into_iter()
            .map(Some)
            .chain(std::iter::repeat_with(|| None));
        let formed = parallel::share(
            formers,
            sweep.chunks(self.chunk_len).zip(waiting),
            |former, (positions, waiting)| {
                let done = meter.items(positions.end - positions.start, level.text.len());
                let indices = former.chunk.load(positions, &mut self.buffer()?)?;
                let formed = match waiting {
                    None => self.sort_chunk(former, indices, pass),
                    Some(stretches) => self.replay(former, stretches, pass),
                };
                formed.inspect(|_| level.context.advance(done))
            },
        )?;
        let runs: Vec<Vec<Run>>;
        (runs, self.waiting) = formed.into_iter().unzip();
        Ok(runs.into_iter().flatten().collect())
    }

    fn buffer(&self) -> Result<Buffer> {
        self.sweep.level.context.buffer(self.buffer_bytes)
    }

    fn writer(&self) -> Result<Writer> {
        Ok(Writer::new(self.sweep.level.scratch.device(), self.buffer()?))
    }

    /// Sorts a chunk: the runs of the pass `now`, and the stretches of those after it.
    fn sort_chunk(
        &self,
        former: &mut Former,
        mut pending: Range<usize>,
        now: usize,
    ) -> Result<(Vec<Run>, Vec<Stretch>)> {
        let chunk = &former.chunk;
        let slots = former.slots.typed_mut::<u32>();
        let mut runs = Vec::new();
        let mut stretches = Vec::new();
        while !pending.is_empty() {
            let piece = separated::fitting_start(chunk.window(), pending.clone(), slots.len());
            pending.start = piece.end;
            let follower = chunk.record(chunk.handle(piece.end));
            let before_follower = |index| chunk.precedes(chunk.handle(index), &follower, true);
            separated::sort(chunk.window(), piece.clone(), &before_follower, slots, 1)?;

            let mut sorted = &mut slots[..piece.len()];
            for range in 0..=self.splitters.len() {
                let before = |splitter| {
                    sorted.partition_point(|&index| {
                        chunk.precedes(chunk.handle(index as usize), splitter, true)
                    })
                };
                let indices;
                (indices, sorted) =
                    sorted.split_at_mut(self.splitters.get(range).map_or(sorted.len(), before));
                let pass = range / self.sweep.workers;
                let part = range % self.sweep.workers;
                if pass == now {
                    runs.push(self.write_run(chunk, indices, part)?);
                } else if pass > now && !indices.is_empty() {
                    let mut out = self.writer()?;
                    indices.iter().try_for_each(|&index| out.uint(index.into(), INDEX_BYTES))?;
                    stretches.push(Stretch { pass, part, indices: out.finish()? });
                }
            }
        }
        Ok((runs, stretches))
    }

    /// Turns the stretches of the pass `now` into runs, and gives back the others.
    fn replay(
        &self,
        former: &mut Former,
        stretches: Vec<Stretch>,
        now: usize,
    ) -> Result<(Vec<Run>, Vec<Stretch>)> {
        let (due, later): (Vec<_>, _) =
            stretches.into_iter().partition(|stretch| stretch.pass == now);
        let runs = due.into_iter().map(|Stretch { part, indices, .. }| {
            let slots =
                &mut former.slots.typed_mut::<u32>()[..indices.len() as usize / INDEX_BYTES];
            let mut reader = indices.drain(self.buffer()?);
            slots
                .iter_mut()
                .try_for_each(|slot| reader.uint(INDEX_BYTES).map(|index| *slot = index as u32))?;
            drop(reader);
            self.write_run(&former.chunk, slots, part)
        });
        Ok((runs.collect::<Result<_>>()?, later))
    }

    fn write_run(&self, chunk: &Chunk, indices: &mut [u32], part: usize) -> Result<Run> {
        indices.iter_mut().for_each(|slot| *slot = chunk.handle(*slot as usize));
        let mut out = self.writer()?;
        chunk.write_run(indices, |handle| handle, &mut out)?;
        Ok(Run { part, records: indices.len(), spool: out.finish()? })
    }
}
