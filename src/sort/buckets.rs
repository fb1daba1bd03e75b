//! Distribution: records go to buckets by the range of their key, and stay in no order within one.
//!
//! Where the wanted ranges make more buckets than can be written at once, they are wider, and are
//! distributed again as they are read: ⌈log_f b⌉ passes for b buckets and f streams.

use crate::bits::{bits_for, bytes_for, load_uint};
use crate::block::{RecordFile, RecordFileWriter, Scratch};
use crate::error::Result;
use std::ops::Range;

/// The sizes that a distribution keeps to, at every pass.
#[derive(Clone, Copy)]
pub struct Widths {
    pub payload_bytes: usize,
    /// A bucket that is read has at most 2^`most_bits` keys.
    pub most_bits: u32,
    /// Fewer than that are wanted, down to 2^`least_bits`, so long as the streams' buffers stay large.
    pub least_bits: u32,
}

pub struct Buckets {
    scratch: Scratch,
    keys: Range<u64>,
    widths: Widths,
    /// A bucket has 2^`bits` keys.
    bits: u32,
    input_memory: usize,
    files: Vec<RecordFile>,
}

fn offset_bytes(bits: u32) -> usize {
    bytes_for((1 << bits) - 1)
}

impl Buckets {
    /// Each input holds `input_memory`, and nothing else is held.
    pub fn new(
        scratch: &Scratch,
        keys: Range<u64>,
        widths: Widths,
        input_memory: usize,
    ) -> Buckets {
        let count = keys.end - keys.start;
        let bits_with = |buckets: usize| bits_for(count.saturating_sub(1) / buckets as u64);
        let preferred = bits_with((input_memory >> 16).max(1)).max(widths.least_bits);
        let bits =
            preferred.min(widths.most_bits).max(bits_with(scratch.context().fan(input_memory)));
        let new_file =
            |_| RecordFile::new(scratch.device(), offset_bytes(bits) + widths.payload_bytes);
        let files = (0..count.div_ceil(1 << bits)).map(new_file).collect();
        Buckets { scratch: scratch.clone(), keys, widths, bits, input_memory, files }
    }

    /// An input for one thread.
    pub fn input(&self) -> Result<BucketsInput<'_>> {
        let buffers = self.scratch.context().stream_buffers(self.files.len(), self.input_memory)?;
        Ok(BucketsInput {
            first_key: self.keys.start,
            bits: self.bits,
            offset_bytes: offset_bytes(self.bits),
            writers: self
                .files
                .iter()
                .zip(buffers)
                .map(|(file, buffer)| file.writer(buffer))
                .collect(),
        })
    }

    /// Cuts the keys into at most `count` consecutive ranges of whole buckets. Each holds
    /// `memory` while it distributes again.
    pub fn split(self, count: usize, memory: usize) -> Vec<BucketQueue> {
        let Buckets { scratch, keys, widths, bits, files, .. } = self;
        let border = |bucket: u64| keys.end.min(keys.start + (bucket << bits));
        let mut files = files.into_iter();
        let queue = |buckets: Range<u64>| {
            let bucket =
                |(number, file)| Bucket { keys: border(number)..border(number + 1), bits, file };
            let mut pending: Vec<_> = buckets.clone().zip(files.by_ref()).map(bucket).collect();
            pending.reverse();
            let keys = border(buckets.start)..border(buckets.end);
            BucketQueue { scratch: scratch.clone(), keys, widths, memory, pending }
        };
        let buckets = (keys.end - keys.start).div_ceil(1 << bits);
        let parts = crate::parallel::even_parts(0..buckets, count);
        parts.chain((buckets == 0).then_some(0..0)).map(queue).collect()
    }
}

pub struct BucketsInput<'a> {
    first_key: u64,
    bits: u32,
    offset_bytes: usize,
    writers: Vec<RecordFileWriter<'a>>,
}

impl BucketsInput<'_> {
    /// Adds a record, and gives its payload as [`RecordFileWriter::push`] does.
    #[inline(always)]
    pub fn push(&mut self, key: u64) -> Result<&mut [u8]> {
        let key = key - self.first_key;
        let record = self.writers[(key >> self.bits) as usize].push()?;
        record[..8].copy_from_slice(&(key & ((1 << self.bits) - 1)).to_le_bytes());
        Ok(&mut record[self.offset_bytes..])
    }

    pub fn finish(self) -> Result<()> {
        self.writers.into_iter().try_for_each(RecordFileWriter::finish)
    }
}

/// Consecutive buckets, for one thread to read.
pub struct BucketQueue {
    scratch: Scratch,
    pub keys: Range<u64>,
    widths: Widths,
    memory: usize,
    /// Last first.
    pending: Vec<Bucket>,
}

pub struct Bucket {
    pub keys: Range<u64>,
    bits: u32,
    file: RecordFile,
}

/// The buffer that reads a bucket.
pub fn read_bytes(scratch: &Scratch, memory: usize) -> usize {
    scratch.context().bulk_room(memory / 16)
}

impl BucketQueue {
    /// The records that are left.
    pub fn records(&self) -> u64 {
        self.pending.iter().map(Bucket::records).sum()
    }

    /// Whether the next bucket must be distributed again, which takes all of the memory.
    pub fn is_next_too_wide(&self) -> bool {
        let is_too_wide =
            |bucket: &Bucket| bucket.keys.end - bucket.keys.start > 1 << self.widths.most_bits;
        self.pending.last().is_some_and(is_too_wide)
    }

    pub fn next(&mut self) -> Result<Option<Bucket>> {
        while self.is_next_too_wide()
            && let Some(wide) = self.pending.pop()
        {
            let room = self.memory.saturating_sub(read_bytes(&self.scratch, self.memory));
            let finer = Buckets::new(&self.scratch, wide.keys.clone(), self.widths, room);
            let mut input = finer.input()?;
            let (first, len) = (wide.keys.start, self.widths.payload_bytes);
            self.drain(wide, |offset, payload| {
                input.push(first + offset).map(|copy| copy[..len].copy_from_slice(&payload[..len]))
            })?;
            input.finish()?;
            self.pending.extend(finer.split(1, self.memory).swap_remove(0).pending);
        }
        Ok(self.pending.pop())
    }

    /// Gives `visit` each record's key, counted from the bucket's first, and its payload.
    #[inline(always)]
    pub fn drain(
        &self,
        bucket: Bucket,
        mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let context = self.scratch.context();
        let buffer = context.buffer(context.bulk_bytes(read_bytes(&self.scratch, self.memory)))?;
        let width = offset_bytes(bucket.bits);
        bucket.file.drain(0..bucket.file.size().blocks, buffer, |record| {
            visit(load_uint(record, 0, width), &record[width..])
        })
    }
}

impl Bucket {
    pub fn records(&self) -> u64 {
        self.file.size().records
    }
}
