//! The sorted chunks' suffixes that wait for a later pass, each as its index in its chunk.
//!
//! Each pass has a file, whose space is free once that pass has its runs. A directory, on disk too,
//! says where each chunk's slice of it is.

use super::sweep::INDEX_BYTES;
use crate::bits::bits_for;
use crate::block::{
    BitsReader, BitsWriter, Buffer, Context, Device, Reader, Sealed, Spool, Writer,
};
use crate::error::Result;
use crate::parallel::lock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

/// More passes than this share files.
const MOST_FILES: usize = 16;
const OFFSET_BYTES: usize = 6;

/// The passes are counted from the first that waits.
#[derive(Clone, Copy)]
struct Grid {
    passes: usize,
    parts: usize,
    index_bits: usize,
}

impl Grid {
    fn file_of(self, pass: usize) -> usize {
        pass * self.passes.min(MOST_FILES) / self.passes
    }
}

pub struct OrdersWriter {
    grid: Grid,
    /// With the bytes of each that are taken.
    files: Vec<(Arc<dyn Device>, AtomicU64)>,
    /// With its number of entries.
    directory: Mutex<(Writer, usize)>,
}

impl OrdersWriter {
    /// For indices up to `largest`. It holds one block.
    pub fn new(
        context: &Context,
        passes: usize,
        parts: usize,
        largest: usize,
    ) -> Result<OrdersWriter> {
        let new_file = |_| Ok((Sealed::temporary(context)? as Arc<dyn Device>, AtomicU64::new(0)));
        let directory =
            Writer::new(Sealed::temporary(context)?, context.buffer(context.block_size())?);
        Ok(OrdersWriter {
            grid: Grid { passes, parts, index_bits: bits_for(largest as u64).max(8) as usize },
            files: (0..passes.min(MOST_FILES)).map(new_file).collect::<Result<_>>()?,
            directory: Mutex::new((directory, 0)),
        })
    }

    /// Stores sorted `indices` of the chunk at `chunk_start`. Each part of each pass has `part_lens` of them.
    pub fn store(
        &self,
        chunk_start: u64,
        mut indices: &[u32],
        part_lens: &[u32],
        mut buffer: Buffer,
    ) -> Result<()> {
        let index_bits = self.grid.index_bits;
        let mut offsets = Vec::with_capacity(self.grid.passes);
        for (pass, lens) in part_lens.chunks(self.grid.parts).enumerate() {
            let own;
            (own, indices) = indices.split_at(lens.iter().sum::<u32>() as usize);
            let (file, taken) = &self.files[self.grid.file_of(pass)];
            let bytes = (own.len() * index_bits).div_ceil(8).next_multiple_of(file.payload_bytes());
            let offset = taken.fetch_add(bytes as u64, Relaxed);
            let mut out = BitsWriter::new(Writer::at(file.clone(), offset, buffer), 0);
            own.iter().try_for_each(|&index| out.push(index.into(), index_bits))?;
            (_, buffer) = out.finish_and_reuse()?;
            offsets.push(offset);
        }
        let (directory, entries) = &mut *lock(&self.directory);
        *entries += 1;
        directory.uint(chunk_start, OFFSET_BYTES)?;
        offsets.into_iter().zip(part_lens.chunks(self.grid.parts)).try_for_each(|(offset, lens)| {
            directory.uint(offset, OFFSET_BYTES)?;
            lens.iter().try_for_each(|&len| directory.uint(len.into(), INDEX_BYTES))
        })
    }

    pub fn finish(self) -> Result<Orders> {
        let (directory, entries) =
            self.directory.into_inner().unwrap_or_else(|poison| poison.into_inner());
        let whole = |(file, taken): (_, AtomicU64)| Spool::new(file, taken.into_inner());
        Ok(Orders {
            grid: self.grid,
            files: self.files.into_iter().map(whole).collect(),
            directory: directory.finish()?,
            entries,
            next_pass: 0,
        })
    }
}

pub struct Orders {
    grid: Grid,
    /// From that of the next pass on.
    files: Vec<Spool>,
    directory: Spool,
    entries: usize,
    next_pass: usize,
}

/// The suffixes of a chunk that fall into one pass, in order.
pub struct OrderSlice {
    pub chunk_start: u64,
    /// How many of them each part has.
    pub part_lens: Vec<u32>,
    indices: Spool,
    index_bits: usize,
}

impl Orders {
    /// The slices of the next pass. They hold one block.
    pub fn next_pass(
        &mut self,
        context: &Context,
    ) -> Result<impl ExactSizeIterator<Item = Result<OrderSlice>> + Send + use<>> {
        let (grid, pass) = (self.grid, self.next_pass);
        self.next_pass += 1;
        let is_shared = grid.file_of(pass) == grid.file_of(pass + 1);
        let file = if is_shared { self.files[0].clone() } else { self.files.remove(0) };
        let mut directory = self.directory.reader(0, context.buffer(context.block_size())?);
        Ok((0..self.entries).map(move |_| OrderSlice::read(&mut directory, grid, pass, &file)))
    }
}

impl OrderSlice {
    fn read(directory: &mut Reader, grid: Grid, pass: usize, file: &Spool) -> Result<OrderSlice> {
        let chunk_start = directory.uint(OFFSET_BYTES)?;
        let pass_bytes = OFFSET_BYTES + grid.parts * INDEX_BYTES;
        directory.read(&mut vec![0; pass * pass_bytes])?;
        let offset = directory.uint(OFFSET_BYTES)?;
        let part_lens = (0..grid.parts).map(|_| Ok(directory.uint(INDEX_BYTES)? as u32));
        let part_lens = part_lens.collect::<Result<Vec<_>>>()?;
        directory.read(&mut vec![0; (grid.passes - pass - 1) * pass_bytes])?;
        let indices = file.slice(offset..file.len());
        Ok(OrderSlice { chunk_start, part_lens, indices, index_bits: grid.index_bits })
    }

    /// Reads the indices to the start of `slots`.
    pub fn load<'s>(&self, slots: &'s mut [u32], buffer: Buffer) -> Result<&'s mut [u32]> {
        let slots = &mut slots[..self.part_lens.iter().sum::<u32>() as usize];
        let bits = (slots.len() * self.index_bits) as u64;
        let mut reader = BitsReader::new(&self.indices, 0..bits, buffer)?;
        for slot in &mut *slots {
            *slot = reader.take(self.index_bits)? as u32;
        }
        Ok(slots)
    }
}
