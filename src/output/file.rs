//! An output that is written as a stream.

use super::compression::{Encoder, codec_for};
use super::partial::{Partial, already_exists};
use super::place::check_outputs;
use crate::block::{Context, names};
use crate::error::{IoContext, Result};
use crate::options::Options;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A file of results that has its name only once it is whole, and is compressed if that name ends
/// in `.gz`, `.zst` or `.xz`. Writes are neither buffered nor counted as transfers.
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
    encoder: Encoder<File>,
    partial: Partial,
    context: Context,
    path: PathBuf,
    may_replace: bool,
}

impl OutputFile {
    /// Starts a file that replaces no other, not even one that appears meanwhile. It refuses a path
    /// in an index, and the ending of a compression that it cannot write.
    pub fn create(path: impl AsRef<Path>, options: Options) -> Result<OutputFile> {
        OutputFile::begin(path.as_ref(), options, false)
    }

    /// As [`create`](Self::create), but a regular file of that name is replaced in the end.
    pub fn replace(path: impl AsRef<Path>, options: Options) -> Result<OutputFile> {
        OutputFile::begin(path.as_ref(), options, true)
    }

    fn begin(path: &Path, options: Options, may_replace: bool) -> Result<OutputFile> {
        check_outputs(None, [path])?;
        if !may_replace && path.symlink_metadata().is_ok() {
            return Err(already_exists(path));
        }
        // No block moves here, so B must not rule out a small M.
        let context = Context::new(&options.block_size(512), names::parent(path))?;
        let partial = Partial::begin(&context, path)?;
        let encoder =
            Encoder::new(codec_for(path)?, partial.create_file()?).or_cannot("create", path)?;
        Ok(OutputFile { encoder, partial, context, path: path.to_owned(), may_replace })
    }

    /// Ends the file and gives it its name, durably.
    pub fn publish(self) -> Result<()> {
        let file = self.encoder.finish().or_cannot("write", &self.path)?;
        self.context.sync(&file, &self.path)?;
        drop(file);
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
