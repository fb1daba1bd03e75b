//! A long array in several files, so that its start can be given up while the rest is in use.
//! Punching a hole would do the same, but not on every file system.

use crate::block::files::counted::CountedFile;
use crate::block::files::device::{Device, cut_at_multiples};
use crate::block::machine::context::Context;
use crate::error::Result;
use std::path::Path;

const FILES: u64 = 8;
const LEAST_BLOCKS_A_FILE: u64 = 256;

pub struct SplitFile {
    files: Vec<CountedFile>,
    file_bytes: u64,
}

impl SplitFile {
    /// For so many blocks. The files are `path.0`, `path.1` and so on, or have no names.
    pub(in crate::block) fn open(
        context: &Context,
        path: Option<&Path>,
        blocks: u64,
    ) -> Result<SplitFile> {
        // Rounded down, so that the end of an eighth of the array is past that of a file.
        let file_blocks = (blocks.saturating_sub(1) / FILES).max(LEAST_BLOCKS_A_FILE);
        let open = |number: u64| match path {
            Some(path) => {
                CountedFile::open_writable(context, &path.with_extension(number.to_string()))
                    .map(CountedFile::counted_as_temporary)
            }
            None => CountedFile::temporary(context),
        };
        let files = (0..blocks.div_ceil(file_blocks).max(1)).map(open).collect::<Result<_>>()?;
        Ok(SplitFile { files, file_bytes: file_blocks * context.block_size() as u64 })
    }

    pub(in crate::block) fn path(&self) -> &Path {
        self.files[0].path()
    }

    pub fn sync(&self) -> Result<()> {
        self.files.iter().filter(|file| file.len() > 0).try_for_each(CountedFile::sync)
    }

    /// Empties the files that have nothing from `offset` on.
    pub fn empty_before(&self, offset: u64) -> Result<()> {
        let passed = self.files.iter().take((offset / self.file_bytes) as usize);
        CountedFile::truncate_all(passed.filter(|file| file.len() > 0), 0)
    }
}

impl Device for SplitFile {
    fn context(&self) -> &Context {
        self.files[0].context()
    }

    fn read(&self, offset: u64, blocks: &mut [u8]) -> Result<()> {
        cut_at_multiples(self.file_bytes, offset, blocks.len())
            .try_for_each(|(file, at, piece)| self.files[file].read(at, &mut blocks[piece]))
    }

    fn write(&self, offset: u64, blocks: &mut [u8]) -> Result<()> {
        cut_at_multiples(self.file_bytes, offset, blocks.len())
            .try_for_each(|(file, at, piece)| self.files[file].write(at, &mut blocks[piece]))
    }

    fn will_read(&self, offset: u64, len: usize) {
        cut_at_multiples(self.file_bytes, offset, len)
            .for_each(|(file, at, piece)| self.files[file].will_read(at, piece.len()));
    }
}
