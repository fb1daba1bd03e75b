//! Streams one after another in one temporary file, which gets its name only once it is whole.
//!
//! That is how a stage hands its results to a later run or to another machine. After the sections come
//! their ends, and in the last sixteen bytes where those start and how many they are.

use super::sealed::Sealed;
use crate::bits::array;
use crate::block::files::counted::CountedFile;
use crate::block::files::device::Device;
use crate::block::files::names;
use crate::block::machine::context::Context;
use crate::block::streams::stream::{Spool, Writer};
use crate::error::{Error, Result};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const TRAILER_BYTES: u64 = 16;

pub struct SectionFileWriter {
    pub out: Writer,
    file: Arc<Sealed<CountedFile>>,
    /// The name that it is to get.
    path: Option<PathBuf>,
    ends: Vec<u64>,
}

impl SectionFileWriter {
    pub fn create(context: &Context, path: &Path, salt: u32) -> Result<SectionFileWriter> {
        // A worker that was taken for dead may still be writing its own.
        let partial = path.with_extension(format!("{:016x}", crate::bits::random()));
        SectionFileWriter::new(Sealed::kept(context, &partial, salt)?, Some(path.to_owned()))
    }

    /// One that never gets a name.
    pub fn temporary(context: &Context) -> Result<SectionFileWriter> {
        SectionFileWriter::new(Sealed::temporary(context)?, None)
    }

    fn new(file: Arc<Sealed<CountedFile>>, path: Option<PathBuf>) -> Result<SectionFileWriter> {
        let out = Writer::new(file.clone(), file.context().stream_buffer()?);
        Ok(SectionFileWriter { out, file, path, ends: Vec::new() })
    }

    pub fn sections(&self) -> usize {
        self.ends.len()
    }

    pub fn end_section(&mut self) {
        self.ends.push(self.out.len());
    }

    pub fn add_section(&mut self, section: &Spool) -> Result<()> {
        section.copy_to(&mut self.out).map(|()| self.end_section())
    }

    /// Makes the file durable, and gives it its name.
    pub fn finish(mut self) -> Result<SectionFile> {
        let ends_start = self.out.len();
        self.ends.iter().try_for_each(|&end| self.out.uint(end, 8))?;
        let unpadded = self.out.len() + TRAILER_BYTES;
        let padding = unpadded.next_multiple_of(self.file.payload_bytes() as u64) - unpadded;
        self.out.write(&vec![0; padding as usize])?;
        self.out.uint(ends_start, 8)?;
        self.out.uint(self.ends.len() as u64, 8)?;
        let all = self.out.finish()?;
        if let Some(path) = &self.path {
            self.file.file().sync()?;
            let (context, partial) = (self.file.context(), self.file.file().path());
            // Others may have read the first that was finished, and a second may be cut differently.
            match path.exists() {
                true => names::remove_file(context, partial)?,
                false => names::rename(context, partial, path)?,
            }
        }
        Ok(SectionFile { all, ends_start })
    }
}

pub struct SectionFile {
    all: Spool,
    ends_start: u64,
}

impl SectionFile {
    /// Opens one that must have so many `sections`.
    pub fn open(context: &Context, path: &Path, salt: u32, sections: usize) -> Result<SectionFile> {
        let file = Sealed::reopen(context, path, salt)?;
        let len = file.file().len() / context.block_size() as u64 * file.payload_bytes() as u64;
        let cut_short = || Error::damaged(path, "it is cut short");
        let trailer_start = len.checked_sub(TRAILER_BYTES).ok_or_else(cut_short)?;
        let all = Spool::new(file, len);
        let Range { start: ends_start, end: count } = read_pair(&all, trailer_start)?;
        match count == sections as u64 && ends_start.saturating_add(8 * count) <= trailer_start {
            true => Ok(SectionFile { all, ends_start }),
            false => Err(cut_short()),
        }
    }

    pub fn section(&self, number: usize) -> Result<Spool> {
        let bytes = match number.checked_sub(1) {
            Some(before) => read_pair(&self.all, self.ends_start + 8 * before as u64)?,
            None => 0..read_pair(&self.all, self.ends_start)?.start,
        };
        Ok(self.all.slice(bytes))
    }
}

fn read_pair(all: &Spool, at: u64) -> Result<Range<u64>> {
    let mut bytes = [0; 16];
    all.read_at(at, &mut bytes, &mut all.context().buffer(all.context().block_size())?)?;
    Ok(u64::from_le_bytes(array(&bytes, 0))..u64::from_le_bytes(array(&bytes, 8)))
}
