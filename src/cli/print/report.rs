//! Where `--stats` or `--trace` goes: a file, a pipe or a standard stream.

use super::rows::stdout_error;
use crate::cli::paths::{check_not_reserved, is_dash, is_open_as};
use sbtree::{Error, Result};
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

pub fn is_standard_output(path: &Path) -> bool {
    is_dash(path) || is_open_as(path, io::stdout())
}

pub fn open(path: &Path) -> Result<Box<dyn Write + Send>> {
    // Opening a redirected stream again would empty it.
    if is_standard_output(path) {
        return Ok(Box::new(io::stdout()));
    }
    if is_open_as(path, io::stderr()) {
        return Ok(Box::new(io::stderr()));
    }
    // The command may have made an index there since it started.
    check_not_reserved(path)?;
    let cannot_create = |error| Error::io("create", path, error);
    // The file's other names keep what it holds: they may be in an index or an input folder.
    if fs::symlink_metadata(path).is_ok_and(|found| found.is_file() && found.nlink() > 1) {
        fs::remove_file(path).map_err(cannot_create)?;
    }
    Ok(Box::new(File::create(path).map_err(cannot_create)?))
}

pub fn write_error(path: &Path, error: io::Error) -> Error {
    match is_standard_output(path) {
        true => stdout_error(error),
        false => Error::io("write", path, error),
    }
}
