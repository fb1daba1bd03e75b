//! The general sorter: push records, then pull them in key order.
//!
//! When the buffer is full, every worker radix-sorts its part of it into a run. Records that never
//! fill the buffer are sorted in place and cost no transfer. Otherwise each record is written and
//! read once per merge pass.

use super::item::Item;
use super::merge::Merge;
use super::radix::{Keys, radix_sort};
use super::run::{Record, RunWriter, Shape, key_word};
use crate::bits::prefetch;
use crate::block::{Buffer, Scratch, Spool, WIDE};
use crate::error::Result;
use crate::parallel;

/// Records one after another, with room behind the last for wide loads.
struct Records {
    bytes: Buffer,
    shape: Shape,
}

impl Records {
    #[inline]
    fn from(&self, handle: u32) -> &[u8] {
        &self.bytes[handle as usize * (self.shape.key + self.shape.payload)..]
    }
}

impl Keys for Records {
    fn key_len(&self) -> usize {
        self.shape.key
    }

    #[inline]
    fn word(&self, handle: u32, offset: usize) -> u128 {
        key_word(self.from(handle), self.shape.key, offset)
    }

    #[inline]
    fn prefetch(&self, handle: u32, offset: usize) {
        prefetch(self.from(handle), offset);
    }
}

pub struct Sorter {
    scratch: Scratch,
    records: Records,
    items: Buffer,
    count: usize,
    /// One for each worker, to write its run through.
    buffers: Vec<Buffer>,
    runs: Vec<Spool>,
}

impl Sorter {
    /// A sorter for up to `expected` records that holds at most `memory` while it is filled.
    pub fn new(scratch: &Scratch, shape: Shape, expected: u64, memory: usize) -> Result<Sorter> {
        Sorter::with_workers(scratch, shape, expected, memory, scratch.context().workers(memory))
    }

    /// As [`Sorter::new`], for a caller that says how many threads sort.
    pub fn with_workers(
        scratch: &Scratch,
        shape: Shape,
        expected: u64,
        memory: usize,
        workers: usize,
    ) -> Result<Sorter> {
        let context = scratch.context();
        let buffers = context.stream_buffers(workers, memory / 16)?;
        let room = memory.saturating_sub(buffers.len() * buffers[0].len() + WIDE);
        let record_bytes = shape.key + shape.payload;
        let fitting = (room / (record_bytes + size_of::<Item>())).min(u32::MAX as usize);
        let capacity = (fitting as u64).min(expected).max(1) as usize;
        Ok(Sorter {
            scratch: scratch.clone(),
            records: Records { bytes: context.buffer(capacity * record_bytes + WIDE)?, shape },
            items: context.buffer(capacity * size_of::<Item>())?,
            count: 0,
            buffers,
            runs: Vec::new(),
        })
    }

    /// Adds a record, and gives its key and its payload for the caller to fill.
    #[inline]
    pub fn push(&mut self) -> Result<(&mut [u8], &mut [u8])> {
        if self.count * size_of::<Item>() == self.items.len() {
            self.write_runs()?;
        }
        self.items.typed_mut()[self.count] = self.count as Item;
        let Shape { key, payload } = self.records.shape;
        let start = self.count * (key + payload);
        self.count += 1;
        Ok(self.records.bytes[start..start + key + payload].split_at_mut(key))
    }

    /// Adds the record whose key and payload `bytes` start with.
    #[inline]
    pub fn push_whole(&mut self, bytes: &[u8]) -> Result<()> {
        let (key, payload) = self.push()?;
        key.copy_from_slice(&bytes[..key.len()]);
        payload.copy_from_slice(&bytes[key.len()..][..payload.len()]);
        Ok(())
    }

    fn write_runs(&mut self) -> Result<()> {
        let records = &self.records;
        let scratch = &self.scratch;
        let shape = self.records.shape;
        let items = &mut self.items.typed_mut::<Item>()[..std::mem::take(&mut self.count)];
        let share = items.len().div_ceil(self.buffers.len()).max(1);
        let workers = items.len().div_ceil(share);
        let parts = items.chunks_mut(share).zip(self.buffers.drain(..workers));
        let written = parallel::each(parts, |(items, buffer)| {
            radix_sort(items, records);
            let mut run = RunWriter::new(scratch, shape.key, buffer);
            for (index, &item) in items.iter().enumerate() {
                if let Some(&ahead) = items.get(index + 16) {
                    records.prefetch(ahead as u32, 0);
                }
                let out = run.push_key(|offset| records.word(item as u32, offset))?;
                out.write_wide(&records.from(item as u32)[shape.key..], shape.payload)?;
            }
            run.finish()
        })?;
        for (run, buffer) in written {
            self.runs.push(run);
            self.buffers.push(buffer);
        }
        Ok(())
    }

    /// Ends the input. From here on the sorter holds at most `memory`.
    pub fn finish(mut self, memory: usize) -> Result<Sorted> {
        let shape = self.records.shape;
        if self.runs.is_empty() && self.records.bytes.len() + self.items.len() <= memory {
            radix_sort(&mut self.items.typed_mut()[..self.count], &self.records);
            let source = Source::Memory(self.records, self.items, 0..self.count);
            return Ok(Sorted { source, shape });
        }
        self.write_runs()?;
        let Sorter { scratch, runs, records, items, buffers, .. } = self;
        drop((records, items, buffers));
        Ok(Sorted { source: Source::Runs(Merge::new(&scratch, runs, shape, (), memory)?), shape })
    }
}

/// The records of a [`Sorter`], in order.
pub struct Sorted {
    source: Source,
    pub shape: Shape,
}

enum Source {
    Memory(Records, Buffer, std::ops::Range<usize>),
    Runs(Merge<()>),
}

impl Sorted {
    /// The next key and its payload.
    #[inline]
    pub fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        let Shape { key, payload } = self.shape;
        Ok(self
            .next_padded()?
            .map(|(from_key, from_payload)| (&from_key[..key], &from_payload[..payload])))
    }

    /// As [`Sorted::next`], with eight arbitrary bytes or more behind each of the two.
    #[inline]
    pub fn next_padded(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        Ok(match &mut self.source {
            Source::Memory(records, items, pending) => pending.next().map(|index| {
                let record = records.from(items.typed::<Item>()[index] as u32);
                (record, &record[self.shape.key..])
            }),
            Source::Runs(merge) => {
                merge.next()?.map(|record: &Record| (&record.key[..], &record.payload[..]))
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::Context;

    fn sort(context: &Context, shape: Shape, records: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let scratch = Scratch::new(context, 0);
        let memory = context.memory();
        let mut sorter = Sorter::new(&scratch, shape, records.len() as u64, memory).unwrap();
        for record in records {
            let (key, payload) = sorter.push().unwrap();
            key.copy_from_slice(&record[..shape.key]);
            payload.copy_from_slice(&record[shape.key..]);
        }
        let mut sorted = sorter.finish(memory).unwrap();
        std::iter::from_fn(|| sorted.next().unwrap().map(|(k, p)| [k, p].concat())).collect()
    }

    #[test]
    fn agrees_with_the_standard_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..60 {
            let (context, _folder) = Context::tiny([32 << 10, 64 << 10, 4 << 20][round % 3], 512);
            let shape = Shape { key: random.usize(1..=63), payload: random.usize(0..70) };
            let largest = random.u8(1..);
            let rarity = [1, 4, 40][round / 3 % 3];
            let count = random.usize(..40_000) >> (random.u8(..3) * 4);
            let mut byte = || if random.u8(..rarity) == 0 { random.u8(..=largest) } else { 0 };
            let mut records: Vec<Vec<u8>> = (0..count)
                .map(|_| (0..shape.key + shape.payload).map(|_| byte()).collect())
                .collect();
            let mut sorted = sort(&context, shape, &records);
            assert!(sorted.is_sorted_by_key(|record| record[..shape.key].to_vec()));
            sorted.sort();
            records.sort();
            assert!(sorted == records);
        }
    }

    #[test]
    fn each_merge_pass_moves_the_data_once() {
        let mut random = fastrand::Rng::with_seed(2);
        // A run has the 402 records that fit. The last merge takes 64 runs, and the others 63.
        for count in [300, 10_000, 60_000, 400_000] {
            let runs = count as f64 / 402.0;
            let merged_early = ((runs - 64.0) * 63.0 / 62.0).max(0.0);
            let passes = if count <= 402 { 0.0 } else { 1.0 + merged_early / runs };
            let (context, _folder) = Context::tiny(32 << 10, 512);
            let records: Vec<Vec<u8>> =
                (0..count).map(|_| (0..60).map(|_| random.u8(..)).collect()).collect();
            sort(&context, Shape { key: 8, payload: 52 }, &records);
            let transfers = context.counters().transfers();
            assert_eq!(transfers.reads, transfers.writes);
            let measured = transfers.writes as f64 * 512.0 / (count as f64 * 60.0);
            // Each run ends in a partly filled block.
            assert!(
                (passes * 0.99..=passes * 1.05).contains(&measured),
                "{count} records: {measured} passes, not {passes}"
            );
        }
    }
}
