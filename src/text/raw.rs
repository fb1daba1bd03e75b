//! A user's file as a text of one document, read where it lies.

use super::{MAX_TEXT, Text};
use crate::bits::set_bit;
use crate::block::{Context, CountedFile, CountedInput, Sealed, Spool, Writer};
use crate::error::{Error, IoContext, Result};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub struct RawText(Spool);

impl RawText {
    pub fn open(context: &Context, path: &Path) -> Result<RawText> {
        let file = CountedFile::open(context, path)?;
        let len = file.len();
        RawText::new(Spool::new(Arc::new(file), len), path)
    }

    /// Copies a pipe to a temporary file, since sorting reads the text more than once.
    pub fn copy_of(context: &Context, source: impl Read, name: &Path) -> Result<RawText> {
        let mut source = CountedInput::new(context, source);
        let mut copy = Writer::new(Sealed::temporary(context)?, context.stream_buffer()?);
        let mut buffer = context.stream_buffer()?;
        loop {
            match source.read(&mut buffer).or_cannot("read", name)? {
                0 => return RawText::new(copy.finish()?, name),
                count => copy.write(&buffer[..count])?,
            }
        }
    }

    /// Bytes whose documents the caller keeps track of.
    pub fn of(bytes: Spool) -> RawText {
        RawText(bytes)
    }

    fn new(bytes: Spool, path: &Path) -> Result<RawText> {
        match bytes.len() <= MAX_TEXT {
            true => Ok(RawText(bytes)),
            false => Err(Error::too_large(path.display().to_string(), MAX_TEXT)),
        }
    }
}

impl Text for RawText {
    fn len(&self) -> u64 {
        self.0.len()
    }

    fn documents(&self) -> u64 {
        1
    }

    fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()> {
        if let Some(last) =
            symbols.len().checked_sub(1).filter(|&last| start + last as u64 + 1 == self.len())
        {
            set_bit(ends, last);
        }
        self.0.read_at(start, symbols, staging)
    }
}
