//! Files whose every transfer is counted. A request of k blocks is one system call and k transfers.

use super::context::Context;
use super::device::Device;
use super::names;
use super::storage::{self, Storage};
use crate::error::{Error, IoContext, Result};
use crate::parallel;
use std::fs::File;
use std::io::ErrorKind::{NotFound, PermissionDenied, ReadOnlyFilesystem};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// A file that will be synced goes to the disk in pieces of this size, while the work goes on.
const WRITE_BEHIND: u64 = 16 << 20;

pub struct CountedFile {
    storage: Box<dyn Storage>,
    path: PathBuf,
    context: Context,
    len: AtomicU64,
    /// How much of a file without a name has been [reserved](Storage::reserve).
    reserved: AtomicU64,
    temporary: bool,
    will_sync: bool,
}

impl CountedFile {
    pub fn open(context: &Context, path: &Path) -> Result<CountedFile> {
        CountedFile::wrap(context, File::open(path).or_cannot("open", path)?, path)
    }

    /// Opens a file that never changes. It takes a descriptor only while the process has some to spare.
    pub fn open_immutable(context: &Context, path: &Path) -> Result<CountedFile> {
        let opened = context.descriptors().open(path, context.options().io);
        let (storage, len) = opened.or_cannot("open", path)?;
        Ok(CountedFile::new(context, storage, len, path))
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
    pub(super) fn temporary(context: &Context) -> Result<CountedFile> {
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
        let number = context.counters().temporary_files.fetch_add(1, Relaxed) + 1;
        let mut file =
            CountedFile::wrap(context, file, &folder.join(format!("(temporary file {number})")))?;
        (file.temporary, file.will_sync) = (true, false);
        Ok(file)
    }

    /// For a temporary file with a name, in which a later run finds what it holds.
    pub(super) fn counted_as_temporary(mut self) -> CountedFile {
        self.temporary = true;
        self.context.counters().temp_grew(self.len());
        self
    }

    /// Counts the transfers of an open file, which errors will call `path`.
    pub fn wrap(context: &Context, file: File, path: &Path) -> Result<CountedFile> {
        let len = file.metadata().or_cannot("open", path)?.len();
        let storage = storage::open(file, context.options().io).or_cannot("open", path)?;
        Ok(CountedFile::new(context, storage, len, path))
    }

    fn new(context: &Context, storage: Box<dyn Storage>, len: u64, path: &Path) -> CountedFile {
        CountedFile {
            storage,
            path: path.to_owned(),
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
        self.attempt("write", || self.storage.file()?.set_len(len))?;
        self.reserved.store(len, Relaxed);
        let before = self.len.swap(len, Relaxed);
        if self.temporary {
            self.context.counters().temp_shrank(before - len);
        }
        Ok(())
    }

    pub(super) fn is_large(&self) -> bool {
        self.len() >= WRITE_BEHIND
    }

    /// Freeing a gigabyte takes the kernel a tenth of a second, so large files get a thread each.
    pub(super) fn truncate_all<F: Deref<Target = CountedFile> + Send>(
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
        self.context.sync(self.storage.file().or_cannot("sync", &self.path)?, &self.path)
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
        if start < goal {
            self.storage.reserve(start, goal - start);
        }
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
        let expected = self.len().saturating_sub(offset).min(buffer.len() as u64);
        let count = self.attempt("read", || {
            self.storage.read_at(offset, buffer).map_err(storage::explain_gone)
        })?;
        #[cfg(test)]
        if let Some(faults) = self.context.options().faults.as_ref().filter(|_| self.temporary) {
            faults.after_temporary_read(&mut buffer[..count]);
        }
        self.context.count(&self.path, offset, count, false);
        if (count as u64) < expected {
            let cause = io::Error::other("it has become shorter since it was opened");
            return Err(Error::io("read", &self.path, cause));
        }
        buffer[count..].fill(0);
        Ok(())
    }

    fn write(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let end = offset + bytes.len() as u64;
        if end > self.len() {
            self.context.check_growth(end.saturating_sub(self.len()))?;
            self.reserve_past(end);
        }
        self.attempt("write", || self.storage.write_at(offset, bytes))?;
        self.context.count(&self.path, offset, bytes.len(), true);
        if self.will_sync
            && offset / WRITE_BEHIND != end / WRITE_BEHIND
            && let Ok(file) = self.storage.file()
        {
            storage::start_writing_out(file, (end / WRITE_BEHIND - 1) * WRITE_BEHIND, WRITE_BEHIND);
        }
        let growth = end.saturating_sub(self.len.fetch_max(end, Relaxed));
        match self.temporary {
            true => self.context.counters().temp_grew(growth),
            false => self.context.counters().output_grew(growth),
        }
        Ok(())
    }

    fn will_read(&self, offset: u64, len: usize) {
        if len > 0 {
            self.storage.will_read(offset, len);
        }
    }
}

impl Drop for CountedFile {
    fn drop(&mut self) {
        if self.temporary {
            self.context.counters().temp_shrank(self.len());
        }
    }
}

/// A file or pipe of the user's. All inputs together count as one stream, a transfer for every
/// B bytes, so a million tiny files do not count as a million blocks.
pub struct CountedInput<R> {
    source: R,
    context: Context,
}

impl<R: Read> CountedInput<R> {
    pub fn new(context: &Context, source: R) -> CountedInput<R> {
        CountedInput { source, context: context.clone() }
    }
}

impl<R: Read> Read for CountedInput<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        let offset = self.context.counters().input_bytes.fetch_add(count as u64, Relaxed);
        self.context.count(Path::new("input"), offset, count, false);
        Ok(count)
    }
}

/// A file of the user's that is written as a stream, and counted as a transfer for every B bytes.
pub struct CountedOutput {
    file: File,
    path: PathBuf,
    context: Context,
    len: u64,
}

impl CountedOutput {
    /// Errors will call it `path`.
    pub fn new(context: &Context, file: File, path: &Path) -> CountedOutput {
        CountedOutput { file, path: path.to_owned(), context: context.clone(), len: 0 }
    }

    pub fn into_file(self) -> File {
        self.file
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let CountedOutput { file, path, context, len } = self;
        context.check_growth(bytes.len() as u64)?;
        context.attempt("write", path, || file.write_all(bytes))?;
        context.count(path, *len, bytes.len(), true);
        context.counters().output_grew(bytes.len() as u64);
        let pieces_before = *len / WRITE_BEHIND;
        *len += bytes.len() as u64;
        if pieces_before < *len / WRITE_BEHIND {
            storage::start_writing_out(file, pieces_before * WRITE_BEHIND, WRITE_BEHIND);
        }
        Ok(())
    }
}

/// Its errors carry an [`Error`].
impl Write for CountedOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Copies the file `part` to `offset` of `whole`, durably. Others may be filling other ranges of that.
pub fn copy_into(context: &Context, part: &Path, whole: &Path, offset: u64) -> Result<()> {
    let mut source = CountedInput::new(context, File::open(part).or_cannot("open", part)?);
    let open = || File::options().write(true).create(true).truncate(false).open(whole);
    let mut file = context.attempt("create", whole, open)?;
    file.seek(SeekFrom::Start(offset)).or_cannot("write", whole)?;
    let (mut out, mut buffer) =
        (CountedOutput::new(context, file, whole), context.stream_buffer()?);
    loop {
        match source.read(&mut buffer).or_cannot("read", part)? {
            0 => return context.sync(&out.into_file(), whole),
            count => out.append(&buffer[..count])?,
        }
    }
}
