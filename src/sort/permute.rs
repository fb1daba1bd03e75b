//! Sorting by a key that is a distinct integer below a known bound: distribute by range, then
//! place by index. Nothing is compared.
//!
//! A bucket's range must fit in memory when it is read. Where that makes more buckets than can be
//! written at once, they are wider and are distributed again: ⌈log_f(N/M)⌉ passes with f streams.

use crate::bits::{bits_for, bytes_for};
use crate::block::{Buffer, Scratch, Spool, Writer};
use crate::error::Result;
use crate::parallel::lock;
use std::ops::Range;
use std::sync::Mutex;

/// Pages of up to this many slots stay in the processor's cache while they are filled.
const CACHED_SLOTS: u64 = 1 << 18;

pub struct Permuter {
    scratch: Scratch,
    keys: Range<u64>,
    value_bytes: usize,
    /// A bucket holds 2^`bucket_bits` keys.
    bucket_bits: u32,
    input_memory: usize,
    output_memory: usize,
    /// For each bucket, a stream from each input that had something for it.
    buckets: Mutex<Vec<Vec<Spool>>>,
}

impl Permuter {
    /// A permuter for keys below `bound` and values up to `largest`, less than `u64::MAX`.
    /// Each input holds `input_memory`, and the output `output_memory`; between, nothing is held.
    pub fn new(
        scratch: &Scratch,
        bound: u64,
        largest: u64,
        input_memory: usize,
        output_memory: usize,
    ) -> Permuter {
        Permuter::over(scratch, 0..bound, bytes_for(largest), input_memory, output_memory)
    }

    fn over(
        scratch: &Scratch,
        keys: Range<u64>,
        value_bytes: usize,
        input_memory: usize,
        output_memory: usize,
    ) -> Permuter {
        let count = keys.end - keys.start;
        let bits_with = |buckets: usize| bits_for(count.saturating_sub(1) / buckets as u64);
        let page_bits = page_slots(scratch, output_memory).ilog2();
        // Small pages are faster, so long as the buckets' buffers stay large.
        let preferred = bits_with((input_memory >> 16).max(1)).max(CACHED_SLOTS.ilog2());
        let bucket_bits =
            preferred.min(page_bits).max(bits_with(scratch.context().fan(input_memory)));
        let buckets = Mutex::new(vec![Vec::new(); count.div_ceil(1 << bucket_bits) as usize]);
        let scratch = scratch.clone();
        Permuter { scratch, keys, value_bytes, bucket_bits, input_memory, output_memory, buckets }
    }

    fn offset_bytes(&self) -> usize {
        bytes_for((1 << self.bucket_bits) - 1)
    }

    /// An input for one thread.
    pub fn input(&self) -> Result<PermuterInput<'_>> {
        let count = lock(&self.buckets).len();
        let buffers = self.scratch.context().stream_buffers(count, self.input_memory)?;
        let writers = buffers.into_iter().map(|buffer| Writer::new(self.scratch.device(), buffer));
        Ok(PermuterInput {
            permuter: self,
            offset_bytes: self.offset_bytes(),
            writers: writers.collect(),
        })
    }

    pub fn finish(self) -> Permuted {
        let scratch = self.scratch.clone();
        let memory = self.output_memory;
        Permuted {
            scratch,
            memory,
            value_bytes: self.value_bytes,
            pending: self.into_buckets(),
            slots: None,
            unread: 0..0,
        }
    }

    /// The buckets, last first.
    fn into_buckets(self) -> Vec<Bucket> {
        let streams = std::mem::take(&mut *lock(&self.buckets));
        let bucket = |(index, streams): (usize, Vec<Spool>)| {
            let start = self.keys.start + ((index as u64) << self.bucket_bits);
            let keys = start..self.keys.end.min(start + (1 << self.bucket_bits));
            Bucket { keys, streams, offset_bytes: self.offset_bytes() }
        };
        streams.into_iter().enumerate().map(bucket).rev().collect()
    }
}

/// The buffer that reads a bucket.
fn read_bytes(scratch: &Scratch, memory: usize) -> usize {
    scratch.context().stream_bytes(memory / 16)
}

fn page_slots(scratch: &Scratch, memory: usize) -> u64 {
    (memory.saturating_sub(read_bytes(scratch, memory)) / size_of::<u64>()).max(1) as u64
}

pub struct PermuterInput<'a> {
    permuter: &'a Permuter,
    offset_bytes: usize,
    writers: Vec<Writer>,
}

impl PermuterInput<'_> {
    #[inline(always)]
    pub fn push(&mut self, key: u64, value: u64) -> Result<()> {
        let Permuter { keys, bucket_bits, value_bytes, .. } = self.permuter;
        let key = key - keys.start;
        let writer = &mut self.writers[(key >> bucket_bits) as usize];
        writer.uint(key & ((1 << bucket_bits) - 1), self.offset_bytes)?;
        writer.uint(value, *value_bytes)
    }

    pub fn finish(self) -> Result<()> {
        for (bucket, writer) in self.writers.into_iter().enumerate() {
            let stream = writer.finish()?;
            if stream.len() > 0 {
                lock(&self.permuter.buckets)[bucket].push(stream);
            }
        }
        Ok(())
    }
}

struct Bucket {
    keys: Range<u64>,
    streams: Vec<Spool>,
    offset_bytes: usize,
}

/// The values in key order, a page of consecutive keys at a time.
pub struct Permuted {
    scratch: Scratch,
    memory: usize,
    value_bytes: usize,
    pending: Vec<Bucket>,
    slots: Option<Buffer>,
    /// The slots that `next_value` has not passed yet.
    unread: Range<usize>,
}

/// The value of a key, if it was pushed.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Slot(u64);

impl Slot {
    #[inline(always)]
    pub fn get(self) -> Option<u64> {
        self.0.checked_sub(1)
    }
}

impl Permuted {
    /// Gives `visit` every key that was pushed, in order, with its value.
    #[inline]
    pub fn for_each(mut self, mut visit: impl FnMut(u64, u64) -> Result<()>) -> Result<()> {
        while let Some((first, slots)) = self.next_page()? {
            let pushed = (first..).zip(slots).filter_map(|(key, slot)| Some((key, slot.get()?)));
            pushed.into_iter().try_for_each(|(key, value)| visit(key, value))?;
        }
        Ok(())
    }

    /// The next key's value, where every key has one; 0 past the last.
    #[inline(always)]
    pub fn next_value(&mut self) -> Result<u64> {
        if self.unread.is_empty() {
            self.unread = 0..self.next_page()?.map_or(0, |(_, slots)| slots.len());
        }
        let slot = self
            .unread
            .next()
            .zip(self.slots.as_ref())
            .map(|(at, slots)| slots.typed::<Slot>()[at]);
        Ok(slot.and_then(Slot::get).unwrap_or(0))
    }

    /// The next page: its first key, and a slot for each of its keys.
    #[inline(never)]
    pub fn next_page(&mut self) -> Result<Option<(u64, &[Slot])>> {
        while let Some(bucket) = self.pending.pop() {
            let first = bucket.keys.start;
            let count = bucket.keys.end - bucket.keys.start;
            if count > page_slots(&self.scratch, self.memory) {
                self.slots = None;
                self.distribute_again(bucket)?;
                continue;
            }
            let bytes = count as usize * size_of::<Slot>();
            let mut buffer = match self.slots.take().filter(|slots| slots.len() >= bytes) {
                Some(slots) => slots,
                None => self.scratch.context().buffer(bytes)?,
            };
            let slots = &mut buffer.typed_mut::<Slot>()[..count as usize];
            slots.fill(Slot(0));
            self.drain(bucket, |offset, value| {
                slots[offset as usize] = Slot(value + 1);
                Ok(())
            })?;
            return Ok(Some((first, &self.slots.insert(buffer).typed()[..count as usize])));
        }
        self.slots = None;
        Ok(None)
    }

    fn distribute_again(&mut self, bucket: Bucket) -> Result<()> {
        let room = self.memory.saturating_sub(read_bytes(&self.scratch, self.memory));
        let first = bucket.keys.start;
        let finer =
            Permuter::over(&self.scratch, bucket.keys.clone(), self.value_bytes, room, self.memory);
        let mut input = finer.input()?;
        self.drain(bucket, |offset, value| input.push(first + offset, value))?;
        input.finish()?;
        self.pending.extend(finer.into_buckets());
        Ok(())
    }

    #[inline]
    fn drain(&self, bucket: Bucket, mut visit: impl FnMut(u64, u64) -> Result<()>) -> Result<()> {
        for stream in bucket.streams {
            let buffer = self.scratch.context().buffer(read_bytes(&self.scratch, self.memory))?;
            let mut reader = stream.drain(buffer);
            while !reader.is_finished() {
                visit(reader.uint(bucket.offset_bytes)?, reader.uint(self.value_bytes)?)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::Context;

    #[test]
    fn places_sparse_keys_from_two_inputs_over_several_passes() {
        let mut random = fastrand::Rng::with_seed(3);
        for bound in [0, 1, 777, 300_000] {
            let (context, _folder) = Context::tiny(32 << 10, 512);
            let expected: Vec<_> =
                (0..bound).map(|_| random.bool().then(|| random.u64(..1 << 40))).collect();
            let mut pairs: Vec<_> =
                (0..).zip(&expected).filter_map(|(k, v)| Some((k, (*v)?))).collect();
            random.shuffle(&mut pairs);
            let permuter = Permuter::new(&Scratch::new(&context, 0), bound, 1 << 40, 2048, 8192);
            for half in pairs.chunks(pairs.len() / 2 + 1) {
                let mut input = permuter.input().unwrap();
                half.iter().for_each(|&(key, value)| input.push(key, value).unwrap());
                input.finish().unwrap();
            }
            let mut permuted = permuter.finish();
            let mut found = Vec::new();
            while let Some((first, slots)) = permuted.next_page().unwrap() {
                assert_eq!(first, found.len() as u64);
                found.extend(slots.iter().map(|slot| slot.get()));
            }
            assert!(found == expected);
        }
    }
}
