//! Bytes that can be read at any offset: a file of the user's, or a copy of a stream.

use super::allowance::{Allowance, Claim};
use super::peek::{Named, bad_data, read_some, unwrapped};
use crate::block::{Buffer, Context, CountedInput, Sealed, Spool, Writer};
use crate::error::Result;
use crate::parallel::lock;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// A longer copy goes to a temporary file.
const LONGEST_IN_MEMORY: usize = 256 << 10;

enum Store {
    File(File, PathBuf, Option<Context>),
    Memory { bytes: Vec<u8>, _claim: Option<Claim> },
    Temporary(Spool, Mutex<Buffer>),
}

/// A range of a store. As a reader, it starts at its first byte and shrinks.
#[derive(Clone)]
pub struct Seekable {
    store: Arc<Store>,
    range: Range<u64>,
}

struct FileAt<'f>(&'f File, u64);

impl Read for FileAt<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(buffer, self.1)
    }
}

impl Seekable {
    /// Its reads are counted if there is a context.
    pub fn of_file(file: File, path: &Path, len: u64, context: Option<&Context>) -> Seekable {
        Seekable {
            store: Arc::new(Store::File(file, path.into(), context.cloned())),
            range: 0..len,
        }
    }

    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// What it has of `range`.
    pub fn slice(&self, range: Range<u64>) -> Seekable {
        let start = range.start.min(self.len());
        let end = range.end.clamp(start, self.len());
        Seekable {
            store: self.store.clone(),
            range: self.range.start + start..self.range.start + end,
        }
    }

    pub fn from(&self, start: u64) -> Seekable {
        self.slice(start..u64::MAX)
    }
}

impl Read for Seekable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.len().min(buffer.len() as u64) as usize;
        let (start, buffer) = (self.range.start, &mut buffer[..len]);
        let count = match &*self.store {
            _ if len == 0 => return Ok(0),
            Store::File(file, path, None) => Named::new(path, FileAt(file, start)).read(buffer)?,
            Store::File(file, path, Some(context)) => {
                Named::new(path, CountedInput::new(context, FileAt(file, start))).read(buffer)?
            }
            Store::Memory { bytes, .. } => (&bytes[start as usize..]).read(buffer)?,
            Store::Temporary(spool, staging) => {
                spool.read_at(start, buffer, &mut lock(staging)).map_err(io::Error::other)?;
                len
            }
        };
        if count == 0 {
            return Err(bad_data("it has become shorter since it was opened"));
        }
        self.range.start += count as u64;
        Ok(count)
    }
}

/// Where copies are kept: in temporary files, or without a context, in memory.
#[derive(Clone, Copy)]
pub struct Room<'r> {
    pub context: Option<&'r Context>,
    pub allowance: &'r Allowance,
}

impl Room<'_> {
    /// Formats that end with their directory cannot be streamed, so a stream is copied first.
    pub fn seekable(self, file: Option<Seekable>, stream: impl Read) -> Result<Seekable> {
        file.map(Ok).unwrap_or_else(|| {
            let mut copy = Spill::new(self);
            copy.write_rest(stream)?;
            copy.finish()
        })
    }
}

/// A copy that is being written.
pub struct Spill<'r> {
    room: Room<'r>,
    bytes: Vec<u8>,
    writer: Option<Writer>,
    len: u64,
}

impl<'r> Spill<'r> {
    pub fn new(room: Room<'r>) -> Spill<'r> {
        Spill { room, bytes: Vec::new(), writer: None, len: 0 }
    }

    #[cfg(feature = "arrow")]
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        if let Some(writer) = &mut self.writer {
            return writer.write(bytes);
        }
        match self.room.context {
            Some(context) if self.len > LONGEST_IN_MEMORY as u64 => {
                let writer = Writer::new(Sealed::temporary(context)?, context.stream_buffer()?);
                let writer = self.writer.insert(writer);
                writer.write(&std::mem::take(&mut self.bytes))?;
                return writer.write(bytes);
            }
            // The rest is only counted, so that the refusal can say what would be enough.
            None if self.len > self.room.allowance.free() => {}
            _ => self.bytes.extend_from_slice(bytes),
        }
        Ok(())
    }

    pub fn write_rest(&mut self, mut stream: impl Read) -> Result<()> {
        let mut piece = vec![0; 32 << 10];
        loop {
            match read_some(&mut stream, &mut piece).map_err(unwrapped)? {
                0 => return Ok(()),
                count => self.write(&piece[..count])?,
            }
        }
    }

    /// Gives `visit` all bytes, and becomes empty. It needs a context.
    pub fn drain(&mut self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if let Some(writer) = self.writer.take() {
            let (spool, buffer) = writer.finish_and_reuse()?;
            let mut reader = spool.drain(buffer);
            for start in (0..self.len).step_by(LONGEST_IN_MEMORY) {
                self.bytes.resize(LONGEST_IN_MEMORY.min((self.len - start) as usize), 0);
                reader.read(&mut self.bytes)?;
                visit(&self.bytes)?;
            }
        } else {
            visit(&self.bytes)?;
        }
        self.clear();
        Ok(())
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.writer = None;
        self.len = 0;
    }

    pub fn finish(self) -> Result<Seekable> {
        let store = match self.writer {
            Some(writer) => {
                let (spool, buffer) = writer.finish_and_reuse()?;
                Store::Temporary(spool, buffer.into())
            }
            None => {
                let claim = || self.room.allowance.claim(self.len, "a copy of it");
                let _claim = self.room.context.is_none().then(claim).transpose()?;
                Store::Memory { bytes: self.bytes, _claim }
            }
        };
        Ok(Seekable { store: Arc::new(store), range: 0..self.len })
    }
}

/// A file's bytes, as they come.
pub enum Bytes<'a> {
    Seekable(Seekable),
    Stream(super::peek::Stream<'a>),
}

impl<'a> Bytes<'a> {
    /// Opens a file, which may be a pipe. Its reads are counted if there is a context.
    pub fn open(path: &Path, context: Option<&Context>) -> io::Result<Bytes<'a>> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        // The kernel's own files have content, and a size of nothing or of a page.
        Ok(match metadata.is_file() && ![0, 4096].contains(&metadata.len()) {
            true => Bytes::Seekable(Seekable::of_file(file, path, metadata.len(), context)),
            false => Bytes::of_reader(path, file, context),
        })
    }

    pub fn of_reader(path: &Path, reader: impl Read + 'a, context: Option<&Context>) -> Bytes<'a> {
        Bytes::Stream(match context {
            Some(context) => Box::new(Named::new(path, CountedInput::new(context, reader))),
            None => Box::new(Named::new(path, reader)),
        })
    }
}
