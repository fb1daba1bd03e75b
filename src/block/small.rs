//! Small files that are read whole and replaced atomically, such as an index's manifest; and locks.

use super::context::Context;
use crate::error::{Error, ErrorKind, IoContext, Result};
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, Instant};

/// Nothing that this crate writes comes near it, so a damaged file cannot exhaust memory.
const LONGEST: u64 = 4 << 20;

/// Reads a file. It comes before the context, since a manifest says what B is; [`count_read`] follows.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LONGEST).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn count_read(context: &Context, path: &Path, bytes: &[u8]) {
    context.count(path, 0, bytes.len(), false);
}

/// Replaces the file at `path`, durably. After a crash it is the old file or the new one.
pub fn publish(context: &Context, path: &Path, bytes: &[u8]) -> Result<()> {
    let draft = path.with_extension("new");
    let mut file = context.attempt("create", &draft, || File::create(&draft))?;
    context.attempt("write", &draft, || file.write_all(bytes))?;
    context.count(path, 0, bytes.len(), true);
    context.sync(&file, &draft)?;
    context.attempt("rename", &draft, || fs::rename(&draft, path))?;
    sync_folder(context, parent(path))
}

/// Makes the names in a folder durable.
pub fn sync_folder(context: &Context, folder: &Path) -> Result<()> {
    context.sync(&File::open(folder).or_cannot("open", folder)?, folder)
}

/// The folder that holds `path`.
pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Opens or creates the file at `path` and takes its lock, which dies with the process.
/// It stands for the right to write `guarded`.
pub fn lock(path: &Path, guarded: &Path) -> Result<File> {
    // A process that was just killed holds its lock until the kernel has freed its memory.
    let deadline = Instant::now() + Duration::from_secs(1);
    loop {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = file.or_cannot("create", guarded)?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(20));
                continue;
            }
            Err(TryLockError::WouldBlock) => {
                return Err(ErrorKind::Locked { path: guarded.to_owned() }.into());
            }
            Err(TryLockError::Error(error)) => return Err(Error::io("lock", path, error)),
        }
        // The last holder may have removed the file that was opened here.
        let locked = file.metadata().or_cannot("lock", path)?;
        if fs::metadata(path).is_ok_and(|named| named.ino() == locked.ino()) {
            return Ok(file);
        }
    }
}
