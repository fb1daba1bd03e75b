//! An output that is written as a stream.

use super::compression::{Encoder, codec_for};
use super::partial::{Partial, already_exists};
use super::place::check_outputs;
use crate::block::{Context, names};
use crate::error::{IoContext, Result};
use crate::options::Options;
use crate::store::Index;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A file of results that has its name only once it is whole, and is compressed if that name ends
/// in `.gz`, `.zst` or `.xz`. Writes are neither buffered nor counted as transfers, and fail past
/// [`Options::max_disk`].
///
/// Until then it lies in the folder `NAME.sbtree-partial`. That goes when the value is dropped, or
/// after a kill, when the same output is written again.
///
/// ```
/// use sbtree::{Options, OutputFile};
/// use std::io::Write;
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("rows.tsv.gz");
///
/// let mut file = OutputFile::create(&path, Options::new())?;
/// writeln!(file, "banana\t3").unwrap();
/// assert!(!path.exists());
/// file.publish()?;
/// assert!(OutputFile::create(&path, Options::new()).is_err());
/// # Ok::<(), sbtree::Error>(())
/// ```
pub struct OutputFile {
    encoder: Encoder<CappedFile>,
    partial: Partial,
    context: Context,
    path: PathBuf,
    may_replace: bool,
}

/// A file whose bytes count towards its context's limit on the disk, until it is dropped.
struct CappedFile {
    file: File,
    context: Context,
    len: u64,
}

impl Write for CappedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let disk = self.context.disk();
        let needed = disk.bytes() + bytes.len() as u64;
        self.context.check_disk_limit(needed).map_err(io::Error::other)?;
        let count = self.file.write(bytes)?;
        disk.temp_grew(count as u64);
        self.len += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for CappedFile {
    fn drop(&mut self) {
        self.context.disk().temp_shrank(self.len);
    }
}

impl Index {
    /// As [`OutputFile::create`], or if it `may_replace`, as [`OutputFile::replace`]. The file and the
    /// temporary files of the index's queries stay within [`Options::max_disk`] together.
    pub fn output_file(&self, path: impl AsRef<Path>, may_replace: bool) -> Result<OutputFile> {
        OutputFile::begin(path.as_ref(), self.context().clone(), may_replace)
    }
}

fn context_for(path: &Path, options: Options) -> Result<Context> {
    // No block moves here, so B must not rule out a small M.
    Context::new(&options.block_size(512), names::parent(path))
}

impl OutputFile {
    /// Starts a file that replaces no other, not even one that appears meanwhile. It refuses a path
    /// in an index, and the ending of a compression that it cannot write.
    pub fn create(path: impl AsRef<Path>, options: Options) -> Result<OutputFile> {
        OutputFile::begin(path.as_ref(), context_for(path.as_ref(), options)?, false)
    }

    /// As [`create`](Self::create), but a regular file of that name is replaced in the end.
    pub fn replace(path: impl AsRef<Path>, options: Options) -> Result<OutputFile> {
        OutputFile::begin(path.as_ref(), context_for(path.as_ref(), options)?, true)
    }

    fn begin(path: &Path, context: Context, may_replace: bool) -> Result<OutputFile> {
        check_outputs(None, [path])?;
        if !may_replace && path.symlink_metadata().is_ok() {
            return Err(already_exists(path));
        }
        let partial = Partial::begin(&context, path)?;
        let codec = codec_for(path)?;
        let file = CappedFile { file: partial.create_file()?, context: context.clone(), len: 0 };
        let encoder = Encoder::new(codec, file).or_cannot("create", path)?;
        Ok(OutputFile { encoder, partial, context, path: path.to_owned(), may_replace })
    }

    /// Ends the file and gives it its name, durably.
    pub fn publish(self) -> Result<()> {
        let capped = self.encoder.finish().or_cannot("write", &self.path)?;
        self.context.sync(&capped.file, &self.path)?;
        drop(capped);
        self.partial.publish(self.may_replace)
    }

    /// Removes every unfinished output of this process, plain arrays and experiments included, and
    /// no other process's. It is for a program that is about to die of a signal.
    pub fn abandon_all() {
        Partial::remove_all();
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.encoder.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.encoder.writer().flush()
    }
}
