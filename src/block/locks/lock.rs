//! The right to write, held by one process at a time and ended by its death.

use super::claim::Claim;
use crate::block::machine::context::Context;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::sys::means_no_locks;
use std::fs::{self, File, TryLockError};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The room for a note: the longest path of any system.
const NOTE_BYTES: u64 = 4096;
/// No more is read, so that a damaged file cannot exhaust memory.
const LONGEST_LIST: u64 = 4 << 20;

/// A locked file. All access to it goes through this descriptor, since on SMB a lock refuses any other.
pub struct Lock {
    file: File,
    path: PathBuf,
    guarded: PathBuf,
    /// Stands in for the lock where the file system has none.
    claim: Option<Claim>,
}

impl Lock {
    /// Opens or creates the file at `path`, and locks it. That stands for the right to write `guarded`.
    pub fn take(context: &Context, path: &Path, guarded: &Path) -> Result<Lock> {
        let locked = || Error::from(ErrorKind::Locked { path: guarded.to_owned() });
        // A process that was just killed holds its lock until the kernel has freed its memory.
        let deadline = Instant::now() + Duration::from_secs(1);
        loop {
            let file =
                File::options().read(true).write(true).create(true).truncate(false).open(path);
            let file = file.or_cannot("create", guarded)?;
            let claim = match file.try_lock() {
                Ok(()) => None,
                Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(20));
                    continue;
                }
                Err(TryLockError::WouldBlock) => return Err(locked()),
                Err(TryLockError::Error(error)) if means_no_locks(&error) => {
                    let message = format!(
                        "the file system of {} has no locks, so writers keep apart by claim files",
                        guarded.display()
                    );
                    context.notice_once("no locks", &message);
                    Some(Claim::take(context, path)?.ok_or_else(locked)?)
                }
                Err(TryLockError::Error(error)) => return Err(Error::io("lock", path, error)),
            };
            // The last holder may have removed the file that was opened here.
            let opened = file.metadata().or_cannot("lock", path)?;
            if fs::metadata(path).is_ok_and(|named| named.ino() == opened.ino()) {
                return Ok(Lock {
                    file,
                    path: path.to_owned(),
                    guarded: guarded.to_owned(),
                    claim,
                });
            }
        }
    }

    /// Fails if the right has passed to another, who took this process for dead.
    pub fn confirm(&self) -> Result<()> {
        match self.claim.as_ref().is_none_or(Claim::stands) {
            true => Ok(()),
            false => Err(ErrorKind::Locked { path: self.guarded.clone() }.into()),
        }
    }

    /// The path that a holder has left at the start of the file, if any.
    pub fn note(&self) -> Result<Vec<u8>> {
        let mut note = self.read(0, NOTE_BYTES)?;
        note.truncate(note.iter().position(|&byte| byte == 0).unwrap_or(note.len()));
        Ok(note)
    }

    /// Replaces that path, durably.
    pub fn set_note(&self, context: &Context, note: &[u8]) -> Result<()> {
        let mut padded = note.to_vec();
        padded.resize(NOTE_BYTES as usize, 0);
        context.attempt("write", &self.path, || self.file.write_all_at(&padded, 0))?;
        self.sync(context)
    }

    /// The numbers that holders have listed after the note.
    pub fn list(&self) -> Result<Vec<u64>> {
        let bytes = self.read(NOTE_BYTES, LONGEST_LIST)?;
        Ok(bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect())
    }

    /// Writes `numbers` into the list from its entry `first` on. They are not durable yet.
    pub fn extend_list(&self, context: &Context, first: usize, numbers: &[u64]) -> Result<()> {
        let bytes = Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes()));
        let offset = NOTE_BYTES + (first * size_of::<u64>()) as u64;
        context.attempt("write", &self.path, || self.file.write_all_at(&bytes, offset))
    }

    pub fn sync(&self, context: &Context) -> Result<()> {
        context.sync(&self.file, &self.path)
    }

    fn read(&self, offset: u64, most: u64) -> Result<Vec<u8>> {
        let len = self.file.metadata().or_cannot("read", &self.path)?.len();
        let mut bytes = vec![0; len.saturating_sub(offset).min(most) as usize];
        self.file.read_exact_at(&mut bytes, offset).or_cannot("read", &self.path)?;
        Ok(bytes)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing would not do: a child that was forked meanwhile has the descriptor too.
        let _ = self.file.unlock();
    }
}
