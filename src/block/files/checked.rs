//! Index files: every block ends with a checksum, which every read verifies.

use super::checksum::{self, CHECKSUM_BYTES};
use super::counted::CountedFile;
use super::device::Device;
use crate::block::machine::context::Context;
use crate::error::{Error, Result};
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The number of a block within its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlockNo(pub u64);

pub struct CheckedFile {
    pub(super) file: CountedFile,
    pub(super) salt: u32,
    /// Tells this file's blocks from others in a cache.
    identity: u64,
}

impl CheckedFile {
    /// Opens a file that changes in place, and has at least `blocks` blocks.
    pub fn open_changing(
        context: &Context,
        path: &Path,
        salt: u32,
        blocks: u64,
        is_writable: bool,
    ) -> Result<CheckedFile> {
        let open = if is_writable { CountedFile::open_writable } else { CountedFile::open };
        let file = open(context, path)?;
        CheckedFile::require_len(&file, blocks, true)?;
        Ok(CheckedFile { file, salt, identity: CheckedFile::new_identity() })
    }

    /// A file that must have exactly `blocks` blocks.
    pub(super) fn with_identity(
        file: CountedFile,
        salt: u32,
        blocks: u64,
        identity: u64,
    ) -> Result<CheckedFile> {
        CheckedFile::require_len(&file, blocks, false).map(|()| CheckedFile {
            file,
            salt,
            identity,
        })
    }

    pub(super) fn new_identity() -> u64 {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        OPENED.fetch_add(1, Relaxed)
    }

    fn require_len(file: &CountedFile, blocks: u64, may_be_longer: bool) -> Result<()> {
        let expected = blocks.saturating_mul(file.block_size() as u64);
        if file.len() < expected || (file.len() > expected && !may_be_longer) {
            let detail = format!("it has {} bytes and should have {expected}", file.len());
            return Err(Error::damaged(file.path(), detail));
        }
        Ok(())
    }

    #[inline]
    pub(in crate::block) fn context(&self) -> &Context {
        self.file.context()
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

    #[inline]
    pub fn identity(&self) -> u64 {
        self.identity
    }

    #[inline]
    pub fn block_size(&self) -> usize {
        self.file.block_size()
    }

    /// The bytes of a block before its checksum.
    #[inline]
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
        self.file.read(self.offset_of(first, buffer)?, buffer)?;
        self.verify(first, buffer)
    }

    /// As [`CheckedFile::read`] for each, with all requests in flight together.
    pub(in crate::block) fn read_many(
        mut reads: Vec<(&CheckedFile, BlockNo, &mut [u8])>,
    ) -> Result<()> {
        let mut ranges = Vec::with_capacity(reads.len());
        for (checked, first, buffer) in &mut reads {
            ranges.push((&checked.file, checked.offset_of(*first, buffer)?, &mut **buffer));
        }
        CountedFile::read_many(&mut ranges)?;
        reads.iter().try_for_each(|(checked, first, buffer)| checked.verify(*first, buffer))
    }

    /// Where the blocks for `buffer` start, if the file has them all.
    fn offset_of(&self, first: BlockNo, buffer: &[u8]) -> Result<u64> {
        let size = self.block_size();
        match first.0.saturating_add((buffer.len() / size) as u64) <= self.blocks() {
            true => Ok(first.0 * size as u64),
            false => {
                Err(self.damaged(format!("the index refers to block {}, past its end", first.0)))
            }
        }
    }

    fn verify(&self, first: BlockNo, blocks: &[u8]) -> Result<()> {
        match checksum::first_broken(self.salt, first.0, blocks, self.block_size()) {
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
