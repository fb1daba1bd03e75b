//! Devices: arrays of blocks, and the bytes that their payloads spell.

use crate::error::Result;

/// An array of blocks on disk. Offsets and lengths are multiples of the block size.
pub trait Device: Send + Sync {
    fn block_size(&self) -> usize;

    /// The bytes at the start of each block that are the caller's.
    fn payload_bytes(&self) -> usize {
        self.block_size()
    }

    fn read(&self, offset: u64, blocks: &mut [u8]) -> Result<()>;

    /// The device may change what follows each block's payload.
    fn write(&self, offset: u64, blocks: &mut [u8]) -> Result<()>;

    /// A hint that this range is read next.
    fn will_read(&self, offset: u64, len: usize);

    /// Gives up the space before `offset`, which is never read again.
    fn release_before(&self, _offset: u64) {}
}

/// The payloads as one stream of bytes, in which `start` is a multiple of the payload's size.
/// They are packed and unpacked in the caller's buffer, so that records can span blocks freely.
impl dyn Device + '_ {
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
