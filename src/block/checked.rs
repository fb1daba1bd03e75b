//! Index files: every block ends with a checksum, which every read verifies.
//!
//! The checksum covers the file's salt and the block's number too, so a good block in the wrong
//! place is damage like any other.

use super::budget::Buffer;
use super::context::Context;
use super::file::{CountedFile, Device};
use crate::error::{Error, Result};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub const CHECKSUM_BYTES: usize = 4;

/// The number of a block within its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlockNo(pub u64);

fn checksum(salt: u32, block: BlockNo, payload: &[u8]) -> [u8; CHECKSUM_BYTES] {
    (crc32fast::hash(payload) ^ salt ^ block.0 as u32).to_le_bytes()
}

pub struct CheckedFile {
    file: CountedFile,
    salt: u32,
    /// Tells this file's blocks from others in a cache.
    pub(super) identity: u64,
}

impl CheckedFile {
    /// Opens a file that must have exactly `blocks` blocks.
    pub fn open(context: &Context, path: &Path, salt: u32, blocks: u64) -> Result<CheckedFile> {
        CheckedFile::with_len(CountedFile::open(context, path)?, salt, blocks, false)
    }

    /// Opens a file that changes in place, and has at least `blocks` blocks.
    pub fn open_changing(
        context: &Context,
        path: &Path,
        salt: u32,
        blocks: u64,
        is_writable: bool,
    ) -> Result<CheckedFile> {
        let open = if is_writable { CountedFile::open_writable } else { CountedFile::open };
        CheckedFile::with_len(open(context, path)?, salt, blocks, true)
    }

    fn with_len(
        file: CountedFile,
        salt: u32,
        blocks: u64,
        may_be_longer: bool,
    ) -> Result<CheckedFile> {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        let expected = blocks.saturating_mul(file.block_size() as u64);
        if file.len() < expected || (file.len() > expected && !may_be_longer) {
            return Err(Error::damaged(
                file.path(),
                format!("it has {} bytes and should have {expected}", file.len()),
            ));
        }
        Ok(CheckedFile { file, salt, identity: OPENED.fetch_add(1, Relaxed) })
    }

    /// Fills in a block's checksum, and writes it.
    pub fn write(&self, number: BlockNo, block: &mut [u8]) -> Result<()> {
        let (payload, stored) = block.split_at_mut(self.payload_bytes());
        stored.copy_from_slice(&checksum(self.salt, number, payload));
        self.file.write(number.0 * block.len() as u64, block)
    }

    pub fn extend_and_sync(&self, blocks: u64) -> Result<()> {
        if self.blocks() < blocks {
            self.file.truncate(blocks * self.block_size() as u64)?;
        }
        self.file.sync()
    }

    /// Gives `folder` a durable file of the same name and bytes: a hard link, or else a copy.
    pub fn share_into(&self, context: &Context, folder: &Path) -> Result<()> {
        let target = folder.join(self.file.path().file_name().unwrap_or_default());
        if std::fs::hard_link(self.file.path(), &target).is_ok() {
            return Ok(());
        }
        let mut copy = CheckedWriter::create(context, &target, self.salt)?;
        self.scan(0..self.blocks(), &mut context.stream_buffer()?, |_, block| {
            copy.append(&block[..self.payload_bytes()])
        })?;
        copy.finish()
    }

    pub fn block_size(&self) -> usize {
        self.file.block_size()
    }

    /// The bytes of a block before its checksum.
    pub fn payload_bytes(&self) -> usize {
        self.block_size() - CHECKSUM_BYTES
    }

    pub fn blocks(&self) -> u64 {
        self.file.len() / self.block_size() as u64
    }

    pub fn damaged(&self, detail: impl Into<String>) -> Error {
        Error::damaged(self.file.path(), detail)
    }

    /// Fills `buffer` with the blocks from `first` on, in one request.
    pub fn read(&self, first: BlockNo, buffer: &mut [u8]) -> Result<()> {
        let size = self.block_size();
        if first.0.saturating_add((buffer.len() / size) as u64) > self.blocks() {
            return Err(
                self.damaged(format!("the index refers to block {}, past its end", first.0))
            );
        }
        self.file.read(first.0 * size as u64, buffer)?;
        for (number, block) in (first.0..).zip(buffer.chunks_exact(size)) {
            let (payload, stored) = block.split_at(size - CHECKSUM_BYTES);
            if checksum(self.salt, BlockNo(number), payload) != stored {
                return Err(self.damaged(format!("block {number} fails its checksum")));
            }
        }
        Ok(())
    }

    /// Reads a range of blocks through `buffer`, and gives `visit` each in order.
    pub fn scan(
        &self,
        blocks: std::ops::Range<u64>,
        buffer: &mut [u8],
        mut visit: impl FnMut(BlockNo, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let size = self.block_size();
        let step = buffer.len() / size;
        for first in blocks.clone().step_by(step) {
            let count = (blocks.end - first).min(step as u64);
            let request = &mut buffer[..count as usize * size];
            self.read(BlockNo(first), request)?;
            let following = (blocks.end - first - count).min(step as u64) as usize;
            self.file.will_read((first + count) * size as u64, following * size);
            for (number, block) in (first..).zip(request.chunks_exact(size)) {
                visit(BlockNo(number), block)?;
            }
        }
        Ok(())
    }
}

/// Writes an index file from its first block to its last.
pub struct CheckedWriter {
    file: CountedFile,
    salt: u32,
    buffer: Buffer,
    /// Where the open block starts in the buffer.
    open: usize,
    /// The bytes that [`CheckedWriter::append`] has put in the open block.
    appended: usize,
    sealed: u64,
}

impl CheckedWriter {
    pub fn create(context: &Context, path: &Path, salt: u32) -> Result<CheckedWriter> {
        let (file, buffer) = (CountedFile::create(context, path)?, context.stream_buffer()?);
        Ok(CheckedWriter { file, salt, buffer, open: 0, appended: 0, sealed: 0 })
    }

    /// The number of the open block, which is also how many are sealed.
    pub fn next_block(&self) -> BlockNo {
        BlockNo(self.sealed)
    }

    /// The payload of the open block, zero at first.
    pub fn payload(&mut self) -> &mut [u8] {
        let end = self.open + self.file.block_size() - CHECKSUM_BYTES;
        &mut self.buffer[self.open..end]
    }

    /// Closes the open block and opens the next.
    pub fn seal(&mut self) -> Result<()> {
        let sum = checksum(self.salt, self.next_block(), self.payload());

        self.open += self.file.block_size();
        self.buffer[self.open - CHECKSUM_BYTES..self.open].copy_from_slice(&sum);
        (self.sealed, self.appended) = (self.sealed + 1, 0);
        if self.open == self.buffer.len() {
            self.flush()?;
        }
        self.payload().fill(0);
        Ok(())
    }

    /// Treats the payloads as one stream of bytes, and adds to it.
    pub fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let at = self.appended;
            let room = &mut self.payload()[at..];
            let (count, fills) = (room.len().min(bytes.len()), bytes.len() >= room.len());
            room[..count].copy_from_slice(&bytes[..count]);
            (self.appended, bytes) = (at + count, &bytes[count..]);
            if fills {
                self.seal()?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let end = self.sealed * self.file.block_size() as u64;
        let len = std::mem::take(&mut self.open);
        if len == 0 { Ok(()) } else { self.file.write(end - len as u64, &self.buffer[..len]) }
    }

    /// Makes the file durable.
    pub fn finish(mut self) -> Result<()> {
        if self.appended > 0 {
            self.seal()?;
        }
        self.flush()?;
        self.file.sync()
    }
}
