//! Writing an index file from its first block to its last.

use super::checked::{BlockNo, CheckedFile};
use super::checksum::{self, CHECKSUM_BYTES};
use super::counted::CountedFile;
use super::device::Device;
use super::names;
use crate::block::machine::budget::Buffer;
use crate::block::machine::context::Context;
use crate::error::Result;
use std::path::Path;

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
        context.disk().output_grew(begun.file.len());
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

    pub(in crate::block) fn context(&self) -> &Context {
        self.file.context()
    }

    /// Adds whole blocks, each [sealed](checksum::seal) with the salt and the number 0.
    pub(in crate::block) fn append_sealed(&mut self, blocks: &mut [u8]) -> Result<()> {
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
        CheckedFile::with_identity(self.file, self.salt, self.sealed, CheckedFile::new_identity())
    }
}

impl CheckedFile {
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
}
