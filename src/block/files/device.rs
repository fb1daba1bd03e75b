//! Devices: arrays of blocks, and the bytes that their payloads spell.

use crate::block::machine::budget::Buffer;
use crate::block::machine::context::Context;
use crate::block::streams::double_buffer::DoubleBuffer;
use crate::error::Result;
use std::ops::Range;

/// An array of blocks on disk. Offsets and lengths are multiples of the block size.
pub trait Device: Send + Sync {
    fn context(&self) -> &Context;

    fn block_size(&self) -> usize {
        self.context().block_size()
    }

    /// The bytes at the start of each block that are the caller's.
    fn payload_bytes(&self) -> usize {
        self.block_size()
    }

    fn read(&self, offset: u64, blocks: &mut [u8]) -> Result<()>;

    /// The device may change what follows each block's payload.
    fn write(&self, offset: u64, blocks: &mut [u8]) -> Result<()>;

    /// A hint that this range is read next.
    fn will_read(&self, offset: u64, len: usize);

    /// Gives up the space of a range that is never read again.
    fn release(&self, _offsets: Range<u64>) {}
}

/// The payloads as one stream of bytes, in which `start` is a multiple of the payload's size.
/// They are packed and unpacked in the caller's buffer, so that records can span blocks freely.
impl dyn Device + '_ {
    pub(in crate::block) fn double_buffer(&self, buffer: &mut Buffer) -> DoubleBuffer {
        DoubleBuffer::new(self.context().background(), buffer, self.block_size())
    }

    /// The bytes of the stream that a buffer of `len` bytes moves at once.
    pub fn capacity(&self, len: usize) -> usize {
        len / self.block_size() * self.payload_bytes()
    }

    /// The offset of the block that holds a byte of the stream.
    pub fn offset_of(&self, byte: u64) -> u64 {
        byte / self.payload_bytes() as u64 * self.block_size() as u64
    }

    /// Reads `blocks`, and leaves their payloads at its start.
    pub fn read_packed(&self, start: u64, blocks: &mut [u8]) -> Result<()> {
        let size = self.block_size();
        let payload = self.payload_bytes();
        self.read(self.offset_of(start), blocks)?;
        if payload < size {
            for index in 1..blocks.len() / size {
                blocks.copy_within(index * size..index * size + payload, index * payload);
            }
        }
        Ok(())
    }

    /// Writes `count` payloads that lie at the end of `buffer`'s capacity, and spoils the buffer.
    pub fn write_packed(&self, start: u64, buffer: &mut [u8], count: usize) -> Result<()> {
        let size = self.block_size();
        let payload = self.payload_bytes();
        let first = buffer.len() - self.capacity(buffer.len());
        if payload < size {
            for index in 0..count {
                let from = first + index * payload;
                buffer.copy_within(from..from + payload, index * size);
            }
        }
        self.write(self.offset_of(start), &mut buffer[..count * size])
    }
}

/// Cuts a request where it passes a multiple of `size`. Each piece is the number of that multiple, the
/// offset from there, and its range of the request.
pub(in crate::block) fn cut_at_multiples(
    size: u64,
    offset: u64,
    len: usize,
) -> impl Iterator<Item = (usize, u64, Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let at = offset + done as u64;
        let piece = done..done + (size - at % size).min((len - done) as u64) as usize;
        done = piece.end;
        (!piece.is_empty()).then_some(((at / size) as usize, at % size, piece))
    })
}
