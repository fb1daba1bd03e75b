//! What the first pass has seen of each file, which the second must see again.

use crate::block::{Reader, Writer};
use crate::error::{Error, Result};
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_64_with_seed;

#[derive(Clone, Copy)]
pub struct Seen {
    pub stamp: u64,
    pub digest: u64,
    pub text_bytes: u64,
}

impl Seen {
    pub const BYTES: u64 = 24;

    pub fn write(self, out: &mut Writer) -> Result<()> {
        [self.stamp, self.digest, self.text_bytes]
            .into_iter()
            .try_for_each(|field| out.uint(field, 8))
    }

    pub fn read(from: &mut Reader) -> Result<Option<Seen>> {
        if from.is_finished() {
            return Ok(None);
        }
        Ok(Some(Seen { stamp: from.uint(8)?, digest: from.uint(8)?, text_bytes: from.uint(8)? }))
    }
}

/// A hash of some numbers, after the one `before`.
pub fn chain(before: u64, numbers: &[u64]) -> u64 {
    xxh3_64_with_seed(bytemuck::cast_slice(numbers), before)
}

pub fn name_hash(path: &Path) -> u64 {
    xxh3_64_with_seed(path.as_os_str().as_bytes(), 0)
}

/// A hash of a file's path, length and time.
pub fn stamp(path: &Path, file: &Metadata) -> u64 {
    chain(name_hash(path), &[file.len(), file.mtime() as u64, file.mtime_nsec() as u64])
}

pub fn changed(path: &Path) -> Error {
    let detail = "it has changed since it was first read, so the cleaning must be run again";
    Error::bad_input(path, None, detail)
}
