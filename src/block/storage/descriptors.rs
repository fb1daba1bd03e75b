//! Any number of immutable files, open under any limit on descriptors.
//!
//! The first files keep a descriptor each, up to a quarter of the process's limit. The others are
//! *parked*: opened again by name when they are read, of which the last stay open, up to an eighth.
//! A mapping, which only the kernel reads, holds each parked file, so it outlives its name as an open one does.
//! Queues of reads take a descriptor each, up to another eighth.

use super::directory::Storage;
use super::local_file::{self, LocalFile};
use crate::options::Io;
use crate::parallel::lock;
use crate::sys::{self, Limit, ReadQueue};
use lru::LruCache;
use memmap2::{Advice, Mmap, MmapOptions};
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

// The limits are the process's, whatever the number of open indexes.
static KEPT_OPEN: AtomicU64 = AtomicU64::new(0);
static REOPENED: AtomicU64 = AtomicU64::new(0);
static QUEUES: AtomicU64 = AtomicU64::new(0);
static MAPPED: AtomicU64 = AtomicU64::new(0);
/// Half of the mappings that Linux allows a process by default.
const MOST_MAPPED: u64 = 32_000;

/// One unit of a limited resource, given back when dropped.
struct Unit(&'static AtomicU64);

impl Unit {
    fn take(used: &'static AtomicU64, limit: u64) -> Option<Unit> {
        let taken =
            used.fetch_update(Relaxed, Relaxed, |count| (count < limit).then_some(count + 1));
        taken.ok().map(|_| Unit(used))
    }
}

impl Drop for Unit {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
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
pub struct Descriptors {
    recent: Arc<Mutex<LruCache<Identity, Arc<Kept>>>>,
    /// Deleted files are read in turns, since each such read takes two descriptors.
    copying: Arc<Mutex<()>>,
    limit: u64,
}

impl Descriptors {
    pub fn new() -> Descriptors {
        Descriptors {
            recent: Arc::new(Mutex::new(LruCache::unbounded())),
            copying: Arc::default(),
            limit: Limit::OpenFiles.get().unwrap_or(u64::MAX),
        }
    }

    /// The file at `path`, and its length.
    pub fn open(&self, path: &Path, io: Io) -> io::Result<(Immutable, u64)> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if let Some(_unit) = Unit::take(&KEPT_OPEN, self.limit / 4) {
            let kept = Kept { file: LocalFile::new(file, io)?, _unit };
            return Ok((Immutable::Kept(kept), metadata.len()));
        }
        let parked = Parked {
            path: std::path::absolute(path)?,
            identity: Identity::of(&metadata),
            len: metadata.len() as usize,
            io,
            descriptors: self.clone(),
            hold: Mutex::new(Hold::of(&file, metadata.len() as usize)),
        };
        Ok((Immutable::Parked(Box::new(parked)), metadata.len()))
    }

    /// `None` if the system has no queues, or they have taken their part of the descriptors.
    pub fn new_queue(&self) -> Option<Queue> {
        let _unit = Unit::take(&QUEUES, self.limit / 8)?;
        Some(Queue { reads: sys::host().read_queue()?, _unit })
    }
}

pub struct Queue {
    pub reads: Box<dyn ReadQueue>,
    _unit: Unit,
}

/// A file that never changes.
pub enum Immutable {
    Kept(Kept),
    Parked(Box<Parked>),
}

impl Immutable {
    /// The file, if it has a descriptor for good.
    pub fn kept(&self) -> Option<&LocalFile> {
        if let Immutable::Kept(kept) = self { Some(&kept.file) } else { None }
    }
}

impl Storage for Immutable {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Immutable::Kept(kept) => kept.file.read_at(offset, buffer),
            Immutable::Parked(parked) => parked.read_at(offset, buffer),
        }
    }

    fn will_read(&self, offset: u64, len: usize) {
        match self {
            Immutable::Kept(kept) => kept.file.will_read(offset, len),
            Immutable::Parked(parked) => drop(parked.with_open(|file| file.will_read(offset, len))),
        }
    }
}

pub struct Kept {
    file: LocalFile,
    _unit: Unit,
}

pub struct Parked {
    path: PathBuf,
    identity: Identity,
    len: usize,
    io: Io,
    descriptors: Descriptors,
    hold: Mutex<Option<Hold>>,
}

impl Parked {
    /// Does `work` on the file, unless its name is gone or is now another's.
    fn with_open<T>(&self, work: impl FnOnce(&LocalFile) -> T) -> io::Result<Option<T>> {
        // Held while opening, so that many threads on one file take one descriptor.
        let mut recent = lock(&self.descriptors.recent);
        if let Some(open) = recent.get(&self.identity).cloned() {
            drop(recent);
            return Ok(Some(work(&open.file)));
        }
        let file = match File::open(&self.path) {
            Ok(file) if Identity::of(&file.metadata()?) == self.identity => file,
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => return Ok(None),
        };
        let file = LocalFile::new(file, self.io)?;
        let take = || Unit::take(&REOPENED, (self.descriptors.limit / 8).min(1024));
        // With other indexes holding every unit, the readers of this one take turns.
        let Some(_unit) = take().or_else(|| {
            recent.pop_lru();
            take()
        }) else {
            return Ok(Some(work(&file)));
        };
        let open = Arc::new(Kept { file, _unit });
        recent.put(self.identity, open.clone());
        drop(recent);
        Ok(Some(work(&open.file)))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(outcome) = self.with_open(|file| file.read_at(offset, buffer))? {
            return outcome;
        }
        let count = buffer.len().min(self.len.saturating_sub(offset as usize));
        let _turn = lock(&self.descriptors.copying);
        let mut hold = lock(&self.hold);
        let hold = hold.as_mut().ok_or_else(local_file::gone)?;
        hold.read(self.len, offset as usize, &mut buffer[..count])
            .map_err(|_| local_file::gone())?;
        Ok(count)
    }
}

/// A mapping that keeps a file alive.
struct Hold {
    map: Mmap,
    _unit: Unit,
}

impl Hold {
    fn of(file: &File, len: usize) -> Option<Hold> {
        let _unit = Unit::take(&MAPPED, MOST_MAPPED)?;
        // SAFETY: the mapping is never dereferenced.
        let map =
            unsafe { MmapOptions::new().len(sys::host().least_mapping(len)).map(file) }.ok()?;
        Some(Hold { map, _unit })
    }

    fn read(&mut self, file_len: usize, offset: usize, buffer: &mut [u8]) -> io::Result<()> {
        sys::host().extend_mapping(&mut self.map, file_len)?;
        // A fault would otherwise read ahead. The advice is optional.
        let _ = self.map.advise(Advice::Random);
        sys::copy_from_mapping(&self.map, offset, buffer)
    }
}
