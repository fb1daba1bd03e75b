//! What readers need of the place where an index lies: files that never change, and many ranges of
//! them at once.

use std::any::Any;
use std::io;
use std::path::Path;
use std::sync::Arc;

/// A file of a [`Directory`]. Offsets and lengths are multiples of the block size.
pub trait Storage: Any + Send + Sync {
    /// Fills `buffer`, or as much of it as lies before the file's end, and says how much.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize>;

    /// Lets a range be fetched while the caller computes.
    fn will_read(&self, offset: u64, len: usize);
}

/// One of the ranges that are read together.
pub struct RangeRead<'a> {
    pub file: &'a dyn Storage,
    pub offset: u64,
    pub buffer: &'a mut [u8],
}

pub trait Directory: Send + Sync {
    /// The file at `path`, and its length.
    fn open(&self, path: &Path) -> io::Result<(Arc<dyn Storage>, u64)>;

    /// As [`Storage::read_at`] for each range of its own files, with all in flight together.
    fn read_many(&self, reads: &mut [RangeRead]) -> Vec<io::Result<usize>>;
}

impl RangeRead<'_> {
    pub fn read_alone(&mut self) -> io::Result<usize> {
        self.file.read_at(self.offset, self.buffer)
    }
}
