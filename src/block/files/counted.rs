//! Files whose every transfer is counted. A request of k blocks is one system call and k transfers.

use super::device::Device;
use super::names;
use crate::block::machine::context::Context;
use crate::block::storage::directory::{Directory, RangeRead, Storage};
use crate::block::storage::local_file::{self, LocalFile};
use crate::error::{Error, IoContext, Result};
use crate::{parallel, sys};
use std::fs::File;
use std::io;
use std::io::ErrorKind::{NotFound, PermissionDenied, ReadOnlyFilesystem};
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// A file that will be synced goes to the disk in pieces of this size, while the work goes on.
pub const WRITE_BEHIND: u64 = 16 << 20;

/// An open file of a directory, which any number of jobs may read.
#[derive(Clone)]
pub struct StoredFile {
    pub directory: Arc<dyn Directory>,
    pub storage: Arc<dyn Storage>,
    pub len: u64,
    pub path: Arc<Path>,
}

enum Backing {
    Local(LocalFile),
    Stored(StoredFile),
}

pub struct CountedFile {
    backing: Backing,
    path: Arc<Path>,
    context: Context,
    len: AtomicU64,
    /// How much of a file without a name has been [reserved](LocalFile::reserve).
    reserved: AtomicU64,
    temporary: bool,
    will_sync: bool,
}

impl CountedFile {
    pub fn open(context: &Context, path: &Path) -> Result<CountedFile> {
        CountedFile::wrap(context, File::open(path).or_cannot("open", path)?, path)
    }

    pub(super) fn stored(context: &Context, file: StoredFile) -> CountedFile {
        let (len, path) = (file.len, file.path.clone());
        CountedFile::new(context, Backing::Stored(file), len, path)
    }

    /// Makes a new file. One of that name is unlinked, not emptied: it may be another index's too.
    pub fn create(context: &Context, path: &Path) -> Result<CountedFile> {
        names::remove_file(context, path)?;
        CountedFile::open_writable(context, path)
    }

    /// Opens a file for reading and writing, and makes it if there is none.
    pub fn open_writable(context: &Context, path: &Path) -> Result<CountedFile> {
        let open =
            || File::options().read(true).write(true).create(true).truncate(false).open(path);
        CountedFile::wrap(context, context.attempt("create", path, open)?, path)
    }

    /// A file without a name, which vanishes however the process ends. An index may be searched where
    /// it cannot be written, and a dry run makes no folder. So unless the temporary folder was named, the system's takes over then.
    pub(in crate::block) fn temporary(context: &Context) -> Result<CountedFile> {
        let folder = context.tmp_dir();
        let create = || {
            tempfile::tempfile_in(folder).or_else(|error| match error.kind() {
                NotFound | PermissionDenied | ReadOnlyFilesystem
                    if context.options().tmp_dir.is_none() =>
                {
                    tempfile::tempfile()
                }
                _ => Err(error),
            })
        };
        let file = context.attempt("create a temporary file in", folder, create)?;
        let number = context.disk().number_temporary_file();
        let mut file =
            CountedFile::wrap(context, file, &folder.join(format!("(temporary file {number})")))?;
        (file.temporary, file.will_sync) = (true, false);
        Ok(file)
    }

    /// For a temporary file with a name, in which a later run finds what it holds.
    pub(in crate::block) fn counted_as_temporary(mut self) -> CountedFile {
        self.temporary = true;
        self.context.disk().temp_grew(self.len());
        self
    }

    /// Counts the transfers of an open file, which errors will call `path`.
    pub fn wrap(context: &Context, file: File, path: &Path) -> Result<CountedFile> {
        let len = file.metadata().or_cannot("open", path)?.len();
        let file = LocalFile::new(file, context.options().io).or_cannot("open", path)?;
        Ok(CountedFile::new(context, Backing::Local(file), len, path.into()))
    }

    fn new(context: &Context, backing: Backing, len: u64, path: Arc<Path>) -> CountedFile {
        CountedFile {
            backing,
            path,
            context: context.clone(),
            len: AtomicU64::new(len),
            reserved: AtomicU64::new(0),
            temporary: false,
            will_sync: true,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn len(&self) -> u64 {
        self.len.load(Relaxed)
    }

    /// Sets the length. A temporary file may only shrink.
    pub fn truncate(&self, len: u64) -> Result<()> {
        self.attempt("write", || self.local()?.file().set_len(len))?;
        self.reserved.store(len, Relaxed);
        let before = self.len.swap(len, Relaxed);
        if self.temporary {
            self.context.disk().temp_shrank(before - len);
        }
        Ok(())
    }

    pub(in crate::block) fn is_large(&self) -> bool {
        self.len() >= WRITE_BEHIND
    }

    /// Freeing a gigabyte takes the kernel a tenth of a second, so large files get a thread each.
    pub(in crate::block) fn truncate_all<F: Deref<Target = CountedFile> + Send>(
        files: impl Iterator<Item = F>,
        len: u64,
    ) -> Result<()> {
        let (large, small): (Vec<_>, Vec<_>) = files.partition(|file| file.is_large());
        small.iter().try_for_each(|file| file.truncate(len))?;
        parallel::each(large, |file| file.truncate(len)).map(drop)
    }

    /// Makes the file durable, if it has a name.
    pub fn sync(&self) -> Result<()> {
        if !self.will_sync {
            return Ok(());
        }
        self.context.sync(self.local().or_cannot("sync", &self.path)?.file(), &self.path)
    }

    /// Stays a little ahead of the writes, unless the user limits the disk.
    fn reserve_past(&self, end: u64) {
        if self.will_sync
            || self.context.options().max_disk.is_some()
            || end <= self.reserved.load(Relaxed)
        {
            return;
        }
        let goal = end
            + (end / 16).min(WRITE_BEHIND) / self.block_size() as u64 * self.block_size() as u64;
        let start = self.reserved.fetch_max(goal, Relaxed);
        if start < goal
            && let Ok(file) = self.local()
        {
            file.reserve(start, goal - start);
        }
    }

    /// The file, for all but reading.
    fn local(&self) -> io::Result<&LocalFile> {
        match &self.backing {
            Backing::Local(file) => Ok(file),
            Backing::Stored(_) => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    /// As [`Device::read`] for each file, offset and buffer. The reads of one directory go together.
    pub(super) fn read_many(reads: &mut [(&CountedFile, u64, &mut [u8])]) -> Result<()> {
        let Some(&(first, ..)) = reads.first() else { return Ok(()) };
        let mut ranges = Vec::with_capacity(reads.len());
        let mut directory = None;
        for (file, offset, buffer) in reads.iter_mut() {
            match &file.backing {
                Backing::Stored(own)
                    if Arc::ptr_eq(directory.get_or_insert(&own.directory), &own.directory) =>
                {
                    ranges.push(RangeRead { file: &*own.storage, offset: *offset, buffer })
                }
                _ => break,
            }
        }
        let read_together = || Ok(directory.map_or(Vec::new(), |own| own.read_many(&mut ranges)));
        let mut outcomes = first.attempt("read", read_together)?.into_iter();
        reads.iter_mut().try_for_each(|(file, offset, buffer)| match outcomes.next() {
            Some(outcome) => {
                let count =
                    outcome.map_err(local_file::explain_gone).or_cannot("read", &file.path)?;
                file.finish_read(*offset, buffer, count, file.len())
            }
            None => file.read(*offset, buffer),
        })
    }

    /// Counts a read that has filled `count` bytes of `buffer`, from a file that had `len` before it.
    fn finish_read(&self, offset: u64, buffer: &mut [u8], count: usize, len: u64) -> Result<()> {
        #[cfg(test)]
        if let Some(faults) = self.context.options().faults.as_ref().filter(|_| self.temporary) {
            faults.after_temporary_read(&mut buffer[..count]);
        }
        self.context.count(&self.path, offset, count, false);
        if (count as u64) < len.saturating_sub(offset).min(buffer.len() as u64) {
            let cause = io::Error::other("it has become shorter since it was opened");
            return Err(Error::io("read", &self.path, cause));
        }
        buffer[count..].fill(0);
        Ok(())
    }

    fn attempt<T>(&self, action: &'static str, work: impl FnOnce() -> io::Result<T>) -> Result<T> {
        self.context.attempt(action, &self.path, work)
    }
}

impl Device for CountedFile {
    fn context(&self) -> &Context {
        &self.context
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let len = self.len();
        let count = self.attempt("read", || {
            match &self.backing {
                Backing::Local(file) => file.read_at(offset, buffer),
                Backing::Stored(file) => file.storage.read_at(offset, buffer),
            }
            .map_err(local_file::explain_gone)
        })?;
        self.finish_read(offset, buffer, count, len)
    }

    fn write(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let end = offset + bytes.len() as u64;
        if end > self.len() {
            self.context.check_growth(end.saturating_sub(self.len()))?;
            self.reserve_past(end);
        }
        self.attempt("write", || self.local()?.write_at(offset, bytes))?;
        self.context.count(&self.path, offset, bytes.len(), true);
        if self.will_sync
            && offset / WRITE_BEHIND != end / WRITE_BEHIND
            && let Ok(file) = self.local()
        {
            sys::host().start_writing_out(
                file.file(),
                (end / WRITE_BEHIND - 1) * WRITE_BEHIND,
                WRITE_BEHIND,
            );
        }
        let growth = end.saturating_sub(self.len.fetch_max(end, Relaxed));
        match self.temporary {
            true => self.context.disk().temp_grew(growth),
            false => self.context.disk().output_grew(growth),
        }
        Ok(())
    }

    fn will_read(&self, offset: u64, len: usize) {
        match &self.backing {
            _ if len == 0 => {}
            Backing::Local(file) => file.will_read(offset, len),
            Backing::Stored(file) => file.storage.will_read(offset, len),
        }
    }
}

impl Drop for CountedFile {
    fn drop(&mut self) {
        if self.temporary {
            self.context.disk().temp_shrank(self.len());
        }
    }
}
