//! `--trace`: a row for every transfer, for a cache simulator.

use super::escape;
use sbtree::{Error, Result, Transfer};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub struct Trace {
    path: PathBuf,
    /// The file, until a write fails.
    out: Mutex<io::Result<BufWriter<File>>>,
}

impl Trace {
    pub fn create(path: &Path) -> Result<Trace> {
        let mut out =
            BufWriter::new(File::create(path).map_err(|error| Error::io("create", path, error))?);
        let header = out.write_all(b"phase\tfile\tblock\toperation\n");
        Ok(Trace { path: path.to_owned(), out: Mutex::new(header.map(|()| out)) })
    }

    pub fn add(&self, transfer: Transfer) {
        let mut start = format!("{}\t", transfer.phase).into_bytes();
        escape::plain(transfer.file.as_os_str().as_bytes(), &mut start);
        let operation = if transfer.is_write { "write" } else { "read" };
        let mut state = self.out.lock().unwrap_or_else(PoisonError::into_inner);
        let Ok(out) = &mut *state else { return };
        let mut row =
            |block| out.write_all(&start).and_then(|()| writeln!(out, "\t{block}\t{operation}"));
        if let Err(error) = transfer.blocks.clone().try_for_each(&mut row) {
            *state = Err(error);
        }
    }

    pub fn finish(&self) -> Result<()> {
        let state = std::mem::replace(
            &mut *self.out.lock().unwrap_or_else(PoisonError::into_inner),
            Err(io::ErrorKind::Other.into()),
        );
        state.and_then(|mut out| out.flush()).map_err(|error| Error::io("write", &self.path, error))
    }
}
