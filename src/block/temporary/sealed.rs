//! Temporary data under checksums: what the disk has changed gives an error before it is used.

use super::split_file::SplitFile;
use crate::block::files::checksum::{self, CHECKSUM_BYTES};
use crate::block::files::counted::CountedFile;
use crate::block::files::device::Device;
use crate::block::machine::context::Context;
use crate::error::{Error, Result};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub struct Sealed<D> {
    device: D,
    salt: u32,
    /// What errors name.
    path: Arc<Path>,
}

impl<D> Sealed<D> {
    pub(in crate::block) fn new(device: D, salt: u32, path: Arc<Path>) -> Sealed<D> {
        Sealed { device, salt, path }
    }
}

impl Sealed<CountedFile> {
    /// A file without a name.
    pub fn temporary(context: &Context) -> Result<Arc<Self>> {
        Ok(Sealed::of_file(CountedFile::temporary(context)?, context.new_salt()))
    }

    /// A file with a name, so that a later run that knows the salt finds what it holds.
    pub fn kept(context: &Context, path: &Path, salt: u32) -> Result<Arc<Self>> {
        Ok(Sealed::of_file(CountedFile::open_writable(context, path)?.counted_as_temporary(), salt))
    }

    /// One that was [kept](Sealed::kept), for reading.
    pub fn reopen(context: &Context, path: &Path, salt: u32) -> Result<Arc<Self>> {
        Ok(Sealed::of_file(CountedFile::open(context, path)?.counted_as_temporary(), salt))
    }

    fn of_file(file: CountedFile, salt: u32) -> Arc<Self> {
        let path = file.path().into();
        Arc::new(Sealed::new(file, salt, path))
    }

    pub fn file(&self) -> &CountedFile {
        &self.device
    }
}

impl Sealed<SplitFile> {
    /// For `len` bytes whose start can be given up early. It is [kept](Sealed::kept) if it has a path.
    pub fn in_pieces(context: &Context, kept: Option<(&Path, u32)>, len: u64) -> Result<Arc<Self>> {
        let blocks = len.div_ceil((context.block_size() - CHECKSUM_BYTES) as u64);
        let split_file = SplitFile::open(context, kept.map(|(path, _)| path), blocks)?;
        let (path, salt) = kept.unwrap_or_else(|| (split_file.path(), context.new_salt()));
        let path = path.into();
        Ok(Arc::new(Sealed::new(split_file, salt, path)))
    }

    pub fn split_file(&self) -> &SplitFile {
        &self.device
    }
}

impl<D: Device> Device for Sealed<D> {
    fn context(&self) -> &Context {
        self.device.context()
    }

    fn payload_bytes(&self) -> usize {
        self.block_size() - CHECKSUM_BYTES
    }

    fn read(&self, offset: u64, blocks: &mut [u8]) -> Result<()> {
        let size = self.block_size();
        self.device.read(offset, blocks)?;
        match checksum::first_broken(self.salt, offset / size as u64, blocks, size) {
            None => Ok(()),
            Some(_) => Err(Error::damaged(
                &self.path,
                "temporary data fails its checksum, so the disk or another program has changed it",
            )),
        }
    }

    fn write(&self, offset: u64, blocks: &mut [u8]) -> Result<()> {
        let size = self.block_size();
        for (number, block) in (offset / size as u64..).zip(blocks.chunks_exact_mut(size)) {
            checksum::seal(self.salt, number, block);
        }
        self.device.write(offset, blocks)
    }

    fn will_read(&self, offset: u64, len: usize) {
        self.device.will_read(offset, len);
    }

    fn release(&self, offsets: Range<u64>) {
        self.device.release(offsets);
    }
}
