//! Runs by suffix-sorting each chunk in memory, once, whatever the number of passes.
//!
//! That takes linear time however long the repeats, and a third of the radix sort's on real text.
//! The first pass writes its own runs, and stores the rest of each chunk's [order](super::orders).
//! A later pass reads its slice of that, and only has to write the records.

use super::chunk::Chunk;
use super::orders::{OrderSlice, Orders, OrdersWriter};
use super::runs::{PartRuns, Run, RunsWriter};
use super::sweep::Sweep;
use crate::block::{Buffer, Meter};
use crate::error::Result;
use crate::sort::Record;
use crate::suffix::sais::WideBuckets;
use crate::suffix::separated;
use std::ops::Range;

/// The share of this module's time that the sorting takes.
const SORTING_SHARE: f64 = 0.5;

pub struct Presorted<'a> {
    sweep: &'a Sweep<'a>,
    splitters: &'a [Record],
    chunk_len: usize,
    buffer_bytes: usize,
    /// What the first pass has left for the others.
    orders: Option<Orders>,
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
        // Half of it is a request with direct I/O, which are worth more memory where they reach 256 KiB.
        let buffer_room = context.bulk_room(memory / if memory >= 8 << 20 { 15 } else { 32 });
        let buffer_bytes = context.bulk_bytes(buffer_room);
        let chunk_len = sweep.chunk_len(memory, |len| {
            Chunk::bytes(&sweep.layout, len) + slot_bytes(len) + buffer_room
        });
        Presorted { sweep, splitters, chunk_len, buffer_bytes, orders: None }
    }

    /// The runs of a pass. Passes come in order, and `meter` stands for all of them.
    pub fn form_runs(&mut self, pass: usize, meter: Meter) -> Result<Vec<PartRuns>> {
        let sweep = self.sweep;
        let context = sweep.level.context;
        let writing = (1.0 - SORTING_SHARE) / sweep.passes.len() as f64;
        if let Some(orders) = &mut self.orders {
            let slices = orders.next_pass(context)?;
            let meter = meter.part(writing).items(1, slices.len() as u64);
            return sweep.gather_runs(
                slices,
                || self.new_former(),
                |former, slice| self.replay(former, slice?).inspect(|_| context.advance(meter)),
            );
        }
        let later_passes = sweep.passes.len() - 1;
        let largest = Chunk::largest_index(self.chunk_len);
        let orders = (later_passes > 0)
            .then(|| OrdersWriter::new(context, later_passes, sweep.workers, largest));
        let orders = orders.transpose()?;
        let chunks = sweep.chunks(self.chunk_len);
        let meter = meter.part(SORTING_SHARE + writing).items(1, chunks.len() as u64);
        let parts = sweep.gather_runs(
            chunks,
            || Ok((self.new_former()?, WideBuckets::new()?)),
            |(former, buckets), positions| {
                self.sort_chunk(former, buckets, positions, pass, orders.as_ref())
                    .inspect(|_| context.advance(meter))
            },
        )?;
        self.orders = orders.map(OrdersWriter::finish).transpose()?;
        Ok(parts)
    }

    fn new_former(&self) -> Result<Former<'a>> {
        let Sweep { level, layout, ranks, .. } = *self.sweep;
        let chunk = Chunk::new(level.context, layout, level.text, ranks, self.chunk_len)?;
        Ok(Former { chunk, slots: level.context.buffer(slot_bytes(self.chunk_len))? })
    }

    fn buffer(&self) -> Result<Buffer> {
        self.sweep.level.context.buffer(self.buffer_bytes)
    }

    /// Sorts a chunk, gives the runs of the pass `now`, and stores the order of what follows.
    fn sort_chunk(
        &self,
        former: &mut Former,
        buckets: &mut WideBuckets,
        positions: Range<u64>,
        now: usize,
        orders: Option<&OrdersWriter>,
    ) -> Result<Vec<Run>> {
        let mut pending = former.chunk.load(positions.clone(), &mut self.buffer()?)?;
        let chunk = &former.chunk;
        let slots = former.slots.typed_mut::<u32>();
        let mut runs = Vec::new();
        while !pending.is_empty() {
            let piece = separated::fitting_start(chunk.window(), pending.clone(), slots.len());
            pending.start = piece.end;
            let follower = chunk.record(chunk.handle(piece.end));
            let before_follower = |index| chunk.precedes(chunk.handle(index), &follower, true);
            separated::sort(chunk.window(), piece.clone(), &before_follower, slots, buckets)?;

            let sorted = &mut slots[..piece.len()];
            let lens = self.part_lens(chunk, sorted);
            let (skipped_lens, lens) = lens.split_at(now * self.sweep.workers);
            let (own_lens, later_lens) = lens.split_at(self.sweep.workers);
            let sum = |lens: &[u32]| lens.iter().sum::<u32>() as usize;
            let (own, later) = sorted[sum(skipped_lens)..].split_at_mut(sum(own_lens));
            runs.extend(self.write_runs(chunk, own, own_lens)?);
            if let Some(orders) = orders {
                orders.store(positions.start, later, later_lens, self.buffer()?)?;
            }
        }
        Ok(runs)
    }

    /// How many of a chunk's sorted suffixes fall into each part of each pass.
    fn part_lens(&self, chunk: &Chunk, mut sorted: &[u32]) -> Vec<u32> {
        let mut lens = Vec::with_capacity(self.splitters.len() + 1);
        for splitter in self.splitters {
            let len = sorted.partition_point(|&index| {
                chunk.precedes(chunk.handle(index as usize), splitter, true)
            });
            sorted = &sorted[len..];
            lens.push(len as u32);
        }
        lens.push(sorted.len() as u32);
        lens
    }

    /// Turns a stored slice into runs.
    fn replay(&self, former: &mut Former, slice: OrderSlice) -> Result<Vec<Run>> {
        let indices = slice.load(former.slots.typed_mut(), self.buffer()?)?;
        if indices.is_empty() {
            return Ok(Vec::new());
        }
        let end = self.sweep.level.text.len().min(slice.chunk_start + self.chunk_len as u64);
        former.chunk.load(slice.chunk_start..end, &mut self.buffer()?)?;
        self.write_runs(&former.chunk, indices, &slice.part_lens)
    }

    fn write_runs(
        &self,
        chunk: &Chunk,
        indices: &mut [u32],
        part_lens: &[u32],
    ) -> Result<Vec<Run>> {
        indices.iter_mut().for_each(|slot| *slot = chunk.handle(*slot as usize));
        let mut runs = RunsWriter::new(self.sweep.level, self.buffer()?);
        let mut handles = &*indices;
        for (part, &len) in part_lens.iter().enumerate() {
            let (own, later) = handles.split_at(len as usize);
            chunk.write_run(own, |handle| handle, &mut runs.out)?;
            runs.end_run(part, own.len());
            handles = later;
        }
        runs.finish()
    }
}
