//! Pattern files.

use crate::error::{Error, IoContext, Result};
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;

const MAX_PATTERN: u64 = 4 << 20;

/// Reads patterns, one a line. Empty lines, a byte-order mark and CR before LF are dropped.
pub struct PatternReader<'a> {
    name: PathBuf,
    reader: Box<dyn BufRead + 'a>,
}

impl<'a> PatternReader<'a> {
    /// Reads from `reader`, which errors call `name`.
    pub fn new(name: impl Into<PathBuf>, reader: impl Read + 'a) -> PatternReader<'a> {
        PatternReader { name: name.into(), reader: Box::new(BufReader::new(reader)) }
    }

    /// Gives `visit` each pattern and its line.
    pub fn for_each(mut self, mut visit: impl FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        let mut bytes = Vec::new();
        for line in 1.. {
            bytes.clear();
            if self
                .reader
                .by_ref()
                .take(MAX_PATTERN + 1)
                .read_until(b'\n', &mut bytes)
                .or_cannot("read", &self.name)?
                == 0
            {
                break;
            }
            if bytes.len() as u64 > MAX_PATTERN {
                return Err(Error::bad_input(
                    &self.name,
                    Some(line),
                    "the pattern is longer than 4 MiB",
                ));
            }
            let pattern =
                bytes.strip_suffix(b"\r\n").or(bytes.strip_suffix(b"\n")).unwrap_or(&bytes);
            let pattern =
                pattern.strip_prefix(b"\xef\xbb\xbf").filter(|_| line == 1).unwrap_or(pattern);
            if !pattern.is_empty() {
                visit(pattern, line)?;
            }
        }
        Ok(())
    }
}
