//! The user's own files, which are read and written as streams of bytes and counted in blocks.

use super::counted::WRITE_BEHIND;
use crate::block::machine::context::Context;
use crate::error::{IoContext, Result};
use crate::sys;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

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
        context.disk().output_grew(bytes.len() as u64);
        let pieces_before = *len / WRITE_BEHIND;
        *len += bytes.len() as u64;
        if pieces_before < *len / WRITE_BEHIND {
            sys::host().start_writing_out(file, pieces_before * WRITE_BEHIND, WRITE_BEHIND);
        }
        Ok(())
    }
}

/// Its errors carry an [`Error`](crate::Error).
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
