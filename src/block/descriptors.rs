//! Any number of immutable files, open under any limit on descriptors.
//!
//! The first files keep a descriptor each, up to a quarter of the process's limit. The others are
//! *parked*: opened again by name when they are read, of which the last stay open, up to an eighth.
//! A mapping of
//! one page, which is never touched, holds each parked file, so it outlives its name as an open one does.

use super::storage::{self, Storage};
use crate::options::Io;
use crate::parallel::lock;
use lru::LruCache;
use memmap2::{Mmap, MmapOptions, RemapOptions, UncheckedAdvice};
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

// The limits are the process's, whatever the number of open indexes.
static KEPT_OPEN: AtomicU64 = AtomicU64::new(0);
static REOPENED: AtomicU64 = AtomicU64::new(0);
static MAPPED: AtomicU64 = AtomicU64::new(0);
/// Half of the mappings that Linux allows a process by default.
const MOST_MAPPED: u64 = 32_000;

/// One unit of a limited resource, given back when dropped.
struct Share(&'static AtomicU64);

impl Share {
    fn take(used: &'static AtomicU64, limit: u64) -> Option<Share> {
        let taken =
            used.fetch_update(Relaxed, Relaxed, |count| (count < limit).then_some(count + 1));
        taken.ok().map(|_| Share(used))
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

fn descriptor_limit() -> u64 {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the call takes a pointer to such a struct. If it fails, every file is parked.
    unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
    limit.rlim_cur
}

/// Tells a file from a later one of its name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Identity {
    device: u64,
    inode: u64,
    modified: (i64, i64),
}

impl Identity {
    fn of(file: &Metadata) -> Identity {
        Identity {
            device: file.dev(),
            inode: file.ino(),
            modified: (file.mtime(), file.mtime_nsec()),
        }
    }
}

/// The parked files that were read last.
#[derive(Clone)]
pub struct Descriptors(Arc<Mutex<LruCache<Identity, Arc<Kept>>>>);

impl Descriptors {
    pub fn new() -> Descriptors {
        Descriptors(Arc::new(Mutex::new(LruCache::unbounded())))
    }

    /// The file at `path`, and its length.
    pub fn open(&self, path: &Path, io: Io) -> io::Result<(Box<dyn Storage>, u64)> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let limit = descriptor_limit();
        if let Some(_share) = Share::take(&KEPT_OPEN, limit / 4) {
            return Ok((
                Box::new(Kept { storage: storage::open(file, io)?, _share }),
                metadata.len(),
            ));
        }
        let parked = Parked {
            path: std::path::absolute(path)?,
            identity: Identity::of(&metadata),
            len: metadata.len() as usize,
            io,
            recent: self.clone(),
            most_recent: (limit / 8).min(1024),
            hold: Mutex::new(Hold::of(&file)),
        };
        Ok((Box::new(parked), metadata.len()))
    }
}

struct Kept {
    storage: Box<dyn Storage>,
    _share: Share,
}

impl Storage for Kept {
    fn file(&self) -> io::Result<&File> {
        self.storage.file()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.storage.read_at(offset, buffer)
    }

    fn will_read(&self, offset: u64, len: usize) {
        self.storage.will_read(offset, len);
    }
}

struct Parked {
    path: PathBuf,
    identity: Identity,
    len: usize,
    io: Io,
    recent: Descriptors,
    most_recent: u64,
    hold: Mutex<Option<Hold>>,
}

impl Parked {
    /// Does `work` on the file, unless its name is gone or is now another's.
    fn with_open<T>(&self, work: impl FnOnce(&dyn Storage) -> T) -> io::Result<Option<T>> {
        // Held while opening, so that many threads on one file take one descriptor.
        let mut recent = lock(&self.recent.0);
        if let Some(open) = recent.get(&self.identity).cloned() {
            drop(recent);
            return Ok(Some(work(&*open)));
        }
        let file = match File::open(&self.path) {
            Ok(file) if Identity::of(&file.metadata()?) == self.identity => file,
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => return Ok(None),
        };
        let storage = storage::open(file, self.io)?;
        let take = || Share::take(&REOPENED, self.most_recent);
        // With other indexes holding every share, the readers of this one take turns.
        let Some(_share) = take().or_else(|| {
            recent.pop_lru();
            take()
        }) else {
            return Ok(Some(work(&*storage)));
        };
        let open = Arc::new(Kept { storage, _share });
        recent.put(self.identity, open.clone());
        drop(recent);
        Ok(Some(work(&*open)))
    }
}

impl Storage for Parked {
    fn file(&self) -> io::Result<&File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(outcome) = self.with_open(|storage| storage.read_at(offset, buffer))? {
            return outcome;
        }
        let count = buffer.len().min(self.len.saturating_sub(offset as usize));
        let mut hold = lock(&self.hold);
        let hold = hold.as_mut().ok_or_else(storage::gone)?;
        hold.read(self.len, offset, &mut buffer[..count]).map_err(|_| storage::gone())?;
        Ok(count)
    }

    fn will_read(&self, offset: u64, len: usize) {
        let _ = self.with_open(|storage| storage.will_read(offset, len));
    }
}

/// A mapping that keeps a file alive.
struct Hold {
    map: Mmap,
    _share: Share,
}

impl Hold {
    fn of(file: &File) -> Option<Hold> {
        let _share = Share::take(&MAPPED, MOST_MAPPED)?;
        // SAFETY: the mapping is never dereferenced.
        let map = unsafe { MmapOptions::new().len(1).map(file) }.ok()?;
        Some(Hold { map, _share })
    }

    /// The kernel does the copying, so a page that cannot be had is an error and not a signal.
    fn read(&mut self, file_len: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if self.map.len() < file_len {
            // SAFETY: nothing refers into the mapping.
            unsafe { self.map.remap(file_len, RemapOptions::new().may_move(true))? };
        }
        let address = self.map.as_ptr().addr() as u64 + offset;
        File::open("/proc/self/mem")?.read_exact_at(buffer, address)?;
        // SAFETY: as above. Pages that stayed mapped would count as the process's memory.
        unsafe { self.map.unchecked_advise(UncheckedAdvice::DontNeed) }
    }
}
