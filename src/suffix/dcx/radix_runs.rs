//! Runs by radix sort: scan a chunk for the suffixes in the pass's range of keys, and sort those.

use super::chunk::Chunk;
use super::runs::{PartRuns, Run, RunsWriter};
use super::sweep::{Cut, Sweep};
use crate::bits::array;
use crate::block::{Buffer, Meter};
use crate::error::Result;
use crate::sort::{Item, Record, radix_sort};
use std::ops::Range;

/// Scans the text, a chunk to a thread, and gives the runs of one pass.
pub fn form_runs(
    sweep: &Sweep,
    splitters: &[Record],
    pass: usize,
    meter: Meter,
) -> Result<Vec<PartRuns>> {
    let context = sweep.level.context;
    let text = sweep.level.text;
    let memory = sweep.level.memory.radix_former;
    let buffer_room = context.bulk_room(memory / 32);
    let buffer_bytes = context.bulk_bytes(buffer_room);
    // Ranges are even over the text, not over each chunk, so leave room for more than the share.
    let share = sweep.count as f64 / text.len() as f64 * (1.2 * sweep.share_of(pass)).min(1.0);
    let item_bytes = |len: usize| ((len as f64 * share) as usize + 64) * size_of::<Item>();
    let fixed_bytes = |len: usize| Chunk::bytes(&sweep.layout, len) + buffer_room;
    let chunk_len = sweep.chunk_len(memory, |len| fixed_bytes(len) + item_bytes(len));

    let first = pass * sweep.workers;
    let last = (pass + 1) * sweep.workers - 1;
    let new_former = || {
        Ok(Former {
            sweep,
            lower: first.checked_sub(1).map(|before| &splitters[before]),
            inner: &splitters[first..last],
            upper: splitters.get(last),
            chunk: Chunk::new(context, sweep.layout, text, sweep.ranks, chunk_len)?,
            items: context
                .buffer(item_bytes(2 * chunk_len).min(memory - fixed_bytes(chunk_len)))?,
            buffer_bytes,
        })
    };
    sweep.gather_runs(sweep.chunks(chunk_len), new_former, |former, positions| {
        let done = meter.items(positions.end - positions.start, text.len());
        former.form(positions).inspect(|_| context.advance(done))
    })
}

/// One thread's memory for making runs.
struct Former<'a> {
    sweep: &'a Sweep<'a>,
    /// The pass sorts the suffixes from `lower` up to `upper`, and `inner` cuts them into parts.
    lower: Option<&'a Record>,
    inner: &'a [Record],
    upper: Option<&'a Record>,
    chunk: Chunk<'a>,
    items: Buffer,
    buffer_bytes: usize,
}

impl Former<'_> {
    fn form(&mut self, positions: Range<u64>) -> Result<Vec<Run>> {
        let level = self.sweep.level;
        let exact = self.sweep.cut == Cut::Anywhere;
        let mut buffer = level.context.buffer(self.buffer_bytes)?;
        let mut pending = self.chunk.load(positions, &mut buffer)?;
        let mut runs = RunsWriter::new(level, buffer);
        while !pending.is_empty() {
            let count = self.select(&mut pending);
            let mut items = &mut self.items.typed_mut::<Item>()[..count];
            radix_sort(items, &self.chunk);
            for part in 0..=self.inner.len() {
                let before = |splitter| {
                    items.partition_point(|&item| self.chunk.precedes(item as u32, splitter, exact))
                };
                let records = self.inner.get(part).map_or(items.len(), before);
                self.chunk.write_run(&items[..records], |item| item as u32, &mut runs.out)?;
                runs.end_run(part, records);
                items = &mut items[records..];
            }
        }
        runs.finish()
    }

    /// Takes suffixes off `pending` until the items are nearly full, and keeps those in the range.
    #[inline(never)]
    fn select(&mut self, pending: &mut Range<usize>) -> usize {
        let chunk = &self.chunk;
        let items = self.items.typed_mut::<Item>();
        let lower = self.lower;
        let upper = self.upper;
        let exact = self.sweep.cut == Cut::Anywhere;
        let head = |splitter: &Record| u64::from_be_bytes(array(&splitter.key, 0));
        let low = lower.map_or(0, head);
        let high = upper.map_or(u64::MAX, head);
        let contains = |handle, head| {
            let below = |splitter| chunk.precedes(handle, splitter, exact);
            !(head == low && lower.is_some_and(below)) && (head != high || upper.is_none_or(below))
        };
        let mut count = 0;
        while pending.start < pending.end && items.len() - count > items.len() / 64 {
            let batch = pending.start..pending.end.min(pending.start + items.len() - count);
            pending.start = batch.end;
            // Eight bytes nearly always decide, and the decision is added, not branched on.
            // Only a closure that is an argument can have an attribute.
            let keep = std::convert::identity(
                #[inline(always)]
                |handle: u32, head: u64| {
                    let mut inside = head.wrapping_sub(low) <= high - low;
                    if head == low || head == high {
                        inside = contains(handle, head);
                    }
                    items[count] = Item::from(handle);
                    count += usize::from(inside);
                },
            );
            match self.sweep.ranks {
                // The sample is still being named.
                None => chunk.scan_sample(batch, keep),
                Some(_) => chunk.scan_all(batch, keep),
            }
        }
        count
    }
}
