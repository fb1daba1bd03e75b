//! A temporary file of equal records in no order, which many threads write or read at once.
//!
//! Each thread fills a buffer of its own and appends it whole. So the space on disk and the
//! bookkeeping do not grow with the threads, as they would with a stream for each. A block has whole
//! records and ends with their length, so any range of blocks can be read alone.

use crate::bits::array;
use crate::block::files::checksum::CHECKSUM_BYTES;
use crate::block::files::device::Device;
use crate::block::machine::budget::Buffer;
use crate::block::streams::double_buffer::DoubleBuffer;
use crate::error::Result;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const LENGTH_BYTES: usize = 4;
/// It is also the room for an eight-byte load or store at a record's end.
const TRAILER_BYTES: usize = LENGTH_BYTES + CHECKSUM_BYTES;

pub struct RecordFile {
    device: Arc<dyn Device>,
    record_bytes: usize,
    blocks: AtomicU64,
    records: AtomicU64,
}

/// How much a file holds, which is all that it takes to open it again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecordFileSize {
    pub blocks: u64,
    pub records: u64,
}

impl RecordFile {
    pub fn new(device: Arc<dyn Device>, record_bytes: usize) -> RecordFile {
        RecordFile::open(device, record_bytes, RecordFileSize::default())
    }

    pub fn open(device: Arc<dyn Device>, record_bytes: usize, size: RecordFileSize) -> RecordFile {
        assert!(record_bytes + TRAILER_BYTES <= device.block_size());
        RecordFile {
            device,
            record_bytes,
            blocks: size.blocks.into(),
            records: size.records.into(),
        }
    }

    pub fn size(&self) -> RecordFileSize {
        RecordFileSize { blocks: self.blocks.load(Relaxed), records: self.records.load(Relaxed) }
    }

    pub fn writer(&self, mut buffer: Buffer) -> RecordFileWriter<'_> {
        let spare = self.device.double_buffer(&mut buffer);
        let block_size = self.device.block_size();
        let record_bytes = self.record_bytes;
        RecordFileWriter {
            file: self,
            buffer,
            spare,
            record_bytes,
            filled: 0,
            trailer: block_size - TRAILER_BYTES,
            records: 0,
        }
    }

    /// Gives `visit` each record of some blocks, with at least eight bytes after it.
    #[inline(always)]
    pub fn read(
        &self,
        blocks: Range<u64>,
        buffer: Buffer,
        visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.scan(blocks, buffer, false, visit)
    }

    /// As [`RecordFile::read`], for blocks that are never read again.
    #[inline(always)]
    pub fn drain(
        &self,
        blocks: Range<u64>,
        buffer: Buffer,
        visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.scan(blocks, buffer, true, visit)
    }

    #[inline(always)]
    fn scan(
        &self,
        blocks: Range<u64>,
        mut buffer: Buffer,
        is_last_time: bool,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let block_size = self.device.block_size();
        let mut spare = self.device.double_buffer(&mut buffer);
        let (start, end) = (blocks.start * block_size as u64, blocks.end * block_size as u64);
        let step = buffer.len();
        let len_from = |offset: u64| (end - offset).min(step as u64) as usize;
        for offset in (start..end).step_by(step) {
            let len = len_from(offset);
            if !spare.take(&mut buffer)? {
                self.device.read(offset, &mut buffer[..len])?;
            }
            let next = offset + len as u64;
            if next < end {
                let (device, next_len) = (self.device.clone(), len_from(next));
                device.will_read(next, next_len);
                spare.ask(move |half| device.read(next, &mut half[..next_len]));
            }
            if is_last_time {
                self.device.release(start..next);
            }
            for block in buffer[..len].chunks_exact(block_size) {
                let filled = u32::from_le_bytes(array(block, block_size - TRAILER_BYTES)) as usize;
                let mut at = 0;
                while at < filled {
                    visit(&block[at..])?;
                    at += self.record_bytes;
                }
            }
        }
        Ok(())
    }
}

pub struct RecordFileWriter<'a> {
    file: &'a RecordFile,
    buffer: Buffer,
    spare: DoubleBuffer,
    record_bytes: usize,
    filled: usize,
    /// Where the open block's records must end.
    trailer: usize,
    /// Those of its closed blocks.
    records: u64,
}

impl RecordFileWriter<'_> {
    /// Adds a record for the caller to fill, who may spoil the eight bytes after it.
    #[inline(always)]
    pub fn push(&mut self) -> Result<&mut [u8]> {
        if self.filled + self.record_bytes > self.trailer {
            self.close_block(false)?;
        }
        self.filled += self.record_bytes;
        Ok(&mut self.buffer[self.filled - self.record_bytes..])
    }

    pub fn finish(mut self) -> Result<()> {
        if self.filled > 0 {
            self.close_block(true)?;
        }
        self.file.records.fetch_add(self.records, Relaxed);
        self.spare.finish(&mut self.buffer)
    }

    #[inline(never)]
    fn close_block(&mut self, is_last: bool) -> Result<()> {
        let block_size = self.file.device.block_size();
        let len = self.filled % block_size;
        self.records += (len / self.record_bytes) as u64;
        self.buffer[self.trailer..][..LENGTH_BYTES].copy_from_slice(&(len as u32).to_le_bytes());
        self.filled = self.trailer + TRAILER_BYTES;
        if is_last || self.filled == self.buffer.len() {
            let (device, len) = (self.file.device.clone(), std::mem::take(&mut self.filled));
            let first = self.file.blocks.fetch_add((len / block_size) as u64, Relaxed);
            let offset = first * block_size as u64;
            self.spare
                .send(&mut self.buffer, move |full| device.write(offset, &mut full[..len]))?;
        }
        self.trailer = self.filled + block_size - TRAILER_BYTES;
        Ok(())
    }
}
