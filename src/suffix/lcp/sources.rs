//! The *sources*: the irreducible forks in text order, from which every long one follows.
//!
//! A source is stored as its *end*, the bit of the text at which its suffix forks. The reducible
//! suffixes after it fork at the same bit. The file has a cell for every 64 positions, with a bit for each
//! source among them and the number before them, and then the ends.

use crate::bits::{bytes_for, load_uint, prefetch};
use crate::block::{Buffer, Context, Device, Regions, Spool};
use crate::error::Result;
use crate::parallel;
use crate::sort::Permuted;
use crate::text::Fork;
use std::ops::Range;
use std::sync::Arc;

pub const CELL_LEN: u64 = 64;
const CELL_BYTES: u64 = 16;
/// The most suffixes that a table answers at once.
pub const BATCH_LEN: usize = 128;

pub struct Sources {
    file: Spool,
    pub text_len: u64,
    pub count: u64,
}

/// The end of the fork of the suffix at `position`.
#[inline(always)]
pub fn end_of(position: u64, fork: Fork) -> u64 {
    Fork::new(position, 0).0 + fork.0
}

fn cells_before(position: u64) -> u64 {
    position.div_ceil(CELL_LEN) * CELL_BYTES
}

impl Sources {
    pub fn open(device: Arc<dyn Device>, text_len: u64, count: u64) -> Sources {
        let mut sources = Sources { file: Spool::new(device.clone(), 0), text_len, count };
        sources.file = Spool::new(device, sources.offset_of_end(count));
        sources
    }

    /// Writes the `ends` by position, a thread for each range, through two buffers of `stream_bytes`.
    pub fn write(
        device: Arc<dyn Device>,
        text_len: u64,
        ends: Vec<Permuted>,
        stream_bytes: usize,
    ) -> Result<Sources> {
        let mut count = 0;
        let numbered = |ends: Permuted| {
            count += ends.pushed();
            (count - ends.pushed()..count, ends)
        };
        let ranges: Vec<_> = ends.into_iter().map(numbered).collect();
        let sources = Sources::open(device.clone(), text_len, count);
        let file = Regions::new(device.clone(), sources.file.len());
        parallel::each(ranges, |(numbers, mut ends)| {
            let writer = |bytes| {
                device.context().buffer(stream_bytes).map(|buffer| file.writer(bytes, buffer))
            };
            let mut cells = writer(cells_before(ends.keys().start)..cells_before(ends.keys().end))?;
            let mut out =
                writer(sources.offset_of_end(numbers.start)..sources.offset_of_end(numbers.end))?;
            let mut number = numbers.start;
            let end_bytes = sources.fork_bytes();
            while let Some((_, slots)) = ends.next_page()? {
                for cell in slots.chunks(CELL_LEN as usize) {
                    let mut bits = cell
                        .iter()
                        .rev()
                        .fold(0, |bits, slot| bits << 1 | u64::from(slot.get().is_some()));
                    cells.uint(bits, 8)?;
                    cells.uint(number, 8)?;
                    while bits != 0 {
                        out.uint(
                            cell[bits.trailing_zeros() as usize].get().unwrap_or(0),
                            end_bytes,
                        )?;
                        bits &= bits - 1;
                        number += 1;
                    }
                }
            }
            cells.finish().and(out.finish())
        })?;
        Ok(sources)
    }

    /// What holds any fork, or any end.
    pub fn fork_bytes(&self) -> usize {
        bytes_for(Fork::largest(self.text_len).0)
    }

    fn offset_of_end(&self, number: u64) -> u64 {
        cells_before(self.text_len) + number * self.fork_bytes() as u64
    }

    /// What a table of `positions` would hold. They start and end with a cell, or the text.
    pub fn span(&self, context: &Context, positions: Range<u64>) -> Result<Span> {
        let mut staging = context.buffer(context.block_size())?;
        let mut count_before = |position: u64| -> Result<u64> {
            let mut count = self.count.to_le_bytes();
            if position < self.text_len {
                self.file.read_at(cells_before(position) + 8, &mut count, &mut staging)?;
            }
            Ok(u64::from_le_bytes(count))
        };
        // The first positions may follow a source that lies before them.
        let numbers =
            count_before(positions.start)?.saturating_sub(1)..count_before(positions.end)?;
        let cells = cells_before(positions.start)..cells_before(positions.end);
        let ends = self.offset_of_end(numbers.start)..self.offset_of_end(numbers.end);
        Ok(Span { positions, first_number: numbers.start, cells, ends })
    }

    pub fn load(&self, context: &Context, span: &Span, staging: &mut [u8]) -> Result<Table> {
        let mut load = |bytes: &Range<u64>| -> Result<Buffer> {
            let len = (bytes.end - bytes.start) as usize;
            let mut buffer = context.buffer(len + 8)?;
            self.file.read_at(bytes.start, &mut buffer[..len], staging).map(|()| buffer)
        };
        Ok(Table {
            first_position: span.positions.start,
            first_number: span.first_number,
            end_bytes: self.fork_bytes(),
            cells: load(&span.cells)?,
            ends: load(&span.ends)?,
        })
    }
}

/// Some positions, and the bytes of the file that are about them.
pub struct Span {
    pub positions: Range<u64>,
    first_number: u64,
    cells: Range<u64>,
    ends: Range<u64>,
}

impl Span {
    pub fn table_bytes(&self) -> u64 {
        self.cells.end - self.cells.start + self.ends.end - self.ends.start + 16
    }
}

/// The sources of a span, in memory.
pub struct Table {
    first_position: u64,
    first_number: u64,
    end_bytes: usize,
    cells: Buffer,
    ends: Buffer,
}

impl Table {
    /// Turns the offsets of long suffixes, counted from the span's first position, into their forks.
    /// Each misses the processor's cache twice, so a batch asks for all its cells, then for all its ends.
    #[inline]
    pub fn to_forks(&self, batch: &mut [u64]) {
        let cell_at = |offset: u64| (offset / CELL_LEN * CELL_BYTES) as usize;
        let mut ends_at = [0; BATCH_LEN];
        batch.iter().for_each(|&offset| prefetch(&self.cells, cell_at(offset)));
        for (&offset, end_at) in batch.iter().zip(&mut ends_at) {
            let at = cell_at(offset);
            let up_to_offset = load_uint(&self.cells, at, 8) << (CELL_LEN - 1 - offset % CELL_LEN);
            let number =
                load_uint(&self.cells, at + 8, 8) + u64::from(up_to_offset.count_ones()) - 1;
            *end_at = (number - self.first_number) as usize * self.end_bytes;
            prefetch(&self.ends, *end_at);
        }
        for (offset, end_at) in batch.iter_mut().zip(ends_at) {
            let end = load_uint(&self.ends, end_at, self.end_bytes);
            *offset = Fork(end).shortened(self.first_position + *offset).0;
        }
    }
}
