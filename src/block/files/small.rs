//! Small files that are read whole and replaced atomically, such as an index's manifest.

use super::names::{parent, sync_folder};
use crate::block::machine::context::Context;
use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

/// No more is read, so that a damaged file cannot exhaust memory.
const LONGEST: u64 = 4 << 20;

/// Reads a file. It comes before the context, since a manifest says what B is; [`count_read`] follows.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LONGEST).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn count_read(context: &Context, path: &Path, len: usize) {
    context.count(path, 0, len, false);
}

/// Replaces the file at `path`, durably. After a crash it is the old file or the new one.
pub fn publish(context: &Context, path: &Path, bytes: &[u8]) -> Result<()> {
    if bytes.len() as u64 > LONGEST {
        return Err(Error::too_large(path.display().to_string(), LONGEST));
    }
    let partial = path.with_extension("new");
    let mut file = context.attempt("create", &partial, || File::create(&partial))?;
    context.attempt("write", &partial, || file.write_all(bytes))?;
    context.count(path, 0, bytes.len(), true);
    context.sync(&file, &partial)?;
    context.attempt("rename", &partial, || fs::rename(&partial, path))?;
    sync_folder(context, parent(path))
}
