//! `--trace`: a row for every transfer, for a cache simulator.

use super::{escape, report};
use sbtree::{Result, Transfer};
use std::io::{self, BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub struct Trace {
    path: PathBuf,
    /// The file, until a write fails.
    out: Mutex<io::Result<BufWriter<Box<dyn Write + Send>>>>,
}

impl Trace {
    pub fn create(path: &Path) -> Result<Trace> {
        let mut out = BufWriter::new(report::open(path)?);
        let header = out.write_all(b"phase\tfile\tblock\toperation\n");
        Ok(Trace { path: path.to_owned(), out: Mutex::new(header.map(|()| out)) })
    }

    pub fn add(&self, transfer: Transfer) {
        let mut start = format!("{}\t", transfer.phase).into_bytes();
        escape::plain(transfer.file.as_os_str().as_bytes(), &mut start);
        let operation = if transfer.is_write { "write" } else { "read" };
        let mut state = self.out.lock().unwrap_or_else(PoisonError::into_inner);
        let Ok(out) = &mut *state else { return };
        // One write for each row, so that none is torn where results share the stream.
        let start_len = start.len();
        let mut line = start;
        let mut row = |block| {
            line.truncate(start_len);
            writeln!(line, "\t{block}\t{operation}").and_then(|()| out.write_all(&line))
        };
        if let Err(error) = transfer.blocks.clone().try_for_each(&mut row) {
            *state = Err(error);
        }
    }

    pub fn finish(&self) -> Result<()> {
        let state = std::mem::replace(
            &mut *self.out.lock().unwrap_or_else(PoisonError::into_inner),
            Err(io::ErrorKind::Other.into()),
        );
        state
            .and_then(|mut out| out.flush())
            .map_err(|error| report::write_error(&self.path, error))
    }
}
