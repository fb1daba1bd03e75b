//! Index files: every block ends with a checksum, which every read verifies.

use super::budget::Buffer;
use super::checksum::{self, CHECKSUM_BYTES};
use super::context::Context;
use super::device::Device;
use super::file::CountedFile;
use super::names;
use crate::error::{Error, Result};
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The number of a block within its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlockNo(pub u64);

pub struct CheckedFile {
    file: CountedFile,
    salt: u32,
    /// Tells this file's blocks from others in a cache.
    pub(super) identity: u64,
}

impl CheckedFile {
    /// Opens a file that must have exactly `blocks` blocks.
    pub fn open(context: &Context, path: &Path, salt: u32, blocks: u64) -> Result<CheckedFile> {
        CheckedFile::with_len(CountedFile::open_immutable(context, path)?, salt, blocks, false)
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
        checksum::seal(self.salt, number.0, block);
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
        if names::link(context, self.file.path(), &target).is_ok() {
            return Ok(());
        }
        let mut copy = CheckedWriter::create(context, &target, self.salt)?;
        self.scan(0..self.blocks(), &mut context.stream_buffer()?, |_, block| {
            copy.append(&block[..self.payload_bytes()])
        })?;
        copy.finish().map(drop)
    }

    pub fn identity(&self) -> u64 {
        self.identity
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
        match checksum::first_broken(self.salt, first.0, buffer, size) {
            Some(number) => Err(self.damaged(format!("block {number} fails its checksum"))),
            None => Ok(()),
        }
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
        CheckedWriter::new(context, CountedFile::create(context, path)?, salt)
    }

    /// Writes a file without a name, which lasts as long as the result of `finish`.
    pub fn temporary(context: &Context, salt: u32) -> Result<CheckedWriter> {
        CheckedWriter::new(context, CountedFile::temporary(context)?, salt)
    }

    /// Goes on after the first `blocks` of a file that an earlier run began. `visit` sees each of those.
    pub fn resume(
        context: &Context,
        path: &Path,
        salt: u32,
        blocks: u64,
        visit: impl FnMut(BlockNo, &[u8]) -> Result<()>,
    ) -> Result<CheckedWriter> {
        let begun = CheckedFile::open_changing(context, path, salt, blocks, true)?;
        begun.scan(0..blocks, &mut context.stream_buffer()?, visit)?;
        begun.file.truncate(blocks * context.block_size() as u64)?;
        context.counters().output_grew(begun.file.len());
        Ok(CheckedWriter { sealed: blocks, ..CheckedWriter::new(context, begun.file, salt)? })
    }

    fn new(context: &Context, file: CountedFile, salt: u32) -> Result<CheckedWriter> {
        let buffer = context.stream_buffer()?;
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
        let size = self.file.block_size();
        checksum::seal(self.salt, self.sealed, &mut self.buffer[self.open..][..size]);
        self.open += size;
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
            let count = room.len().min(bytes.len());
            let fills = bytes.len() >= room.len();
            room[..count].copy_from_slice(&bytes[..count]);
            (self.appended, bytes) = (at + count, &bytes[count..]);
            if fills {
                self.seal()?;
            }
        }
        Ok(())
    }

    pub(super) fn context(&self) -> &Context {
        self.file.context()
    }

    /// Adds whole blocks, each [sealed](checksum::seal) with the salt and the number 0.
    pub(super) fn append_sealed(&mut self, blocks: &mut [u8]) -> Result<()> {
        self.flush()?;
        self.payload().fill(0);
        let size = self.file.block_size();
        let offset = self.sealed * size as u64;
        for block in blocks.chunks_exact_mut(size) {
            checksum::renumber(self.salt, self.sealed, block);
            self.sealed += 1;
        }
        self.file.write(offset, blocks)
    }

    /// Makes the sealed blocks durable. The open one must be empty.
    pub fn sync(&mut self) -> Result<()> {
        self.flush()?;
        self.payload().fill(0);
        self.file.sync()
    }

    fn flush(&mut self) -> Result<()> {
        let end = self.sealed * self.file.block_size() as u64;
        let len = std::mem::take(&mut self.open);
        if len == 0 { Ok(()) } else { self.file.write(end - len as u64, &mut self.buffer[..len]) }
    }

    /// Makes the file durable, and gives it for reading.
    pub fn finish(mut self) -> Result<CheckedFile> {
        if self.appended > 0 {
            self.seal()?;
        }
        self.sync()?;
        CheckedFile::with_len(self.file, self.salt, self.sealed, false)
    }
}
