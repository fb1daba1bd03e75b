//! Sorting by a key that is a distinct integer below a known bound: distribute by range, then
//! place by index. Nothing is compared.
//! A page, the range of one bucket, must fit in memory: ⌈log_f(N/M)⌉ passes with f streams.

use super::buckets::{BucketQueue, Buckets, BucketsInput, Widths, read_bytes};
use crate::bits::{bytes_for, load_uint};
use crate::block::{Buffer, Context, Scratch};
use crate::error::Result;
use std::ops::Range;

/// Pages of up to this many slots stay in the processor's cache while they are filled.
const CACHED_SLOTS: u64 = 1 << 18;

pub struct Permuter {
    context: Context,
    buckets: Buckets,
    value_bytes: usize,
    output_memory: usize,
}

impl Permuter {
    /// A permuter for keys below `bound` and values up to `largest`, less than `u64::MAX`.
    /// Each input holds `input_memory`, and each output `output_memory`; between, nothing is held.
    pub fn new(
        scratch: &Scratch,
        bound: u64,
        largest: u64,
        input_memory: usize,
        output_memory: usize,
    ) -> Permuter {
        let page_bytes = output_memory.saturating_sub(read_bytes(scratch, output_memory));
        let value_bytes = bytes_for(largest);
        let widths = Widths {
            payload_bytes: value_bytes,
            // Outputs start at multiples of 64, so that their bits fill whole words.
            most_bits: (page_bytes / size_of::<Slot>()).max(64).ilog2(),
            least_bits: CACHED_SLOTS.ilog2(),
        };
        let buckets = Buckets::new(scratch, 0..bound, widths, input_memory);
        Permuter { context: scratch.context().clone(), buckets, value_bytes, output_memory }
    }

    /// An input for one thread.
    pub fn input(&self) -> Result<PermuterInput<'_>> {
        self.buckets.input().map(PermuterInput)
    }

    pub fn finish(self) -> Permuted {
        self.split(1).swap_remove(0)
    }

    /// At most `count` outputs, for consecutive ranges of the keys that start at multiples of 64.
    pub fn split(self, count: usize) -> Vec<Permuted> {
        let output = |buckets| Permuted {
            context: self.context.clone(),
            buckets,
            value_bytes: self.value_bytes,
            slots: None,
            unread: 0..0,
        };
        self.buckets.split(count, self.output_memory).into_iter().map(output).collect()
    }
}

pub struct PermuterInput<'a>(BucketsInput<'a>);

impl PermuterInput<'_> {
    #[inline(always)]
    pub fn push(&mut self, key: u64, value: u64) -> Result<()> {
        self.0.push(key).map(|payload| payload[..8].copy_from_slice(&value.to_le_bytes()))
    }

    pub fn finish(self) -> Result<()> {
        self.0.finish()
    }
}

/// The values in key order, a page of consecutive keys at a time.
pub struct Permuted {
    context: Context,
    buckets: BucketQueue,
    value_bytes: usize,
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
    pub fn keys(&self) -> Range<u64> {
        self.buckets.keys.clone()
    }

    /// How many keys were pushed, of the pages still to come.
    pub fn pushed(&self) -> u64 {
        self.buckets.records()
    }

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
        let last_page = self.slots.take().filter(|_| !self.buckets.is_next_too_wide());
        let Some(bucket) = self.buckets.next()? else { return Ok(None) };
        let first = bucket.keys.start;
        let count = (bucket.keys.end - first) as usize;
        let bytes = count * size_of::<Slot>();
        let mut page = match last_page.filter(|page| page.len() >= bytes) {
            Some(page) => page,
            None => self.context.buffer(bytes)?,
        };
        let slots = &mut page.typed_mut::<Slot>()[..count];
        slots.fill(Slot(0));
        let value_bytes = self.value_bytes;
        self.buckets.drain(bucket, |offset, payload| {
            slots[offset as usize] = Slot(load_uint(payload, 0, value_bytes) + 1);
            Ok(())
        })?;
        Ok(Some((first, &self.slots.insert(page).typed()[..count])))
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
