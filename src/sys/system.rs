//! What differs between systems, and how each thing is done without Linux.
//!
//! A fallback may be slower, or hold more memory or disk. It never changes an answer.

use super::posix;
use memmap2::{Mmap, MmapRaw};
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::Path;

/// The memory alignment that every device accepts.
pub const DIRECT_ALIGNMENT: usize = 4096;

/// Keeps many direct reads in flight from one thread.
pub trait ReadQueue: Send {
    /// A forked child would share the queue with its parent.
    fn is_usable(&self) -> bool;

    /// Says of each read whether it has filled its buffer. After `None`, the queue must be dropped.
    fn read(&mut self, reads: &mut [QueuedRead]) -> Option<Vec<bool>>;
}

pub struct QueuedRead<'a> {
    pub file: &'a File,
    pub offset: u64,
    pub buffer: &'a mut [u8],
}

/// The system that has only the fallbacks.
pub struct Portable;

impl System for Portable {}

/// The provided methods are the fallbacks. Where one is empty, the call is only a hint.
pub trait System {
    /// Turns off the kernel's read-ahead.
    fn expect_random_reads(&self, _file: &File) {}

    /// Lets the disk fetch a range while the caller computes.
    fn will_read(&self, _file: &File, _offset: u64, _len: usize) {}

    /// Takes the disk for a range that is about to be written. The writes report a full disk.
    fn reserve(&self, _file: &File, _offset: u64, _len: u64) {}

    /// Lets the disk take a written range while the caller computes, so that a sync is short.
    fn start_writing_out(&self, _file: &File, _offset: u64, _len: u64) {}

    /// Makes the file's reads and writes direct.
    fn bypass_page_cache(&self, _file: &File) -> io::Result<()> {
        #[cfg(target_os = "macos")]
        posix::control(_file, libc::F_NOCACHE, 1)?;
        Ok(())
    }

    /// Without one, the caller reads on several threads.
    fn read_queue(&self) -> Option<Box<dyn ReadQueue>> {
        None
    }

    /// Whether `path` stands for an open descriptor, as `/dev/stdout` does.
    fn names_descriptor(&self, path: &Path) -> bool {
        let Ok(descriptors) = fs::canonicalize("/dev/fd") else { return false };
        let is_listed = |entry: &Path| {
            entry.parent().and_then(|folder| fs::canonicalize(folder).ok()).as_ref()
                == Some(&descriptors)
        };
        is_listed(path)
            || fs::read_link(path).is_ok_and(|target| is_listed(&path.with_file_name(target)))
    }

    /// How much of a file to map, so that [`System::extend_mapping`] can reach all of it once it is closed.
    fn least_mapping(&self, file_len: usize) -> usize {
        file_len.max(1)
    }

    /// Makes a mapping reach the end of its file. It may move.
    fn extend_mapping(&self, _map: &mut Mmap, _file_len: usize) -> io::Result<()> {
        Ok(())
    }

    /// Takes a shared lock on every version of `file`, which lasts until it is closed. False where that
    /// would shut out writers.
    ///
    /// The fallback locks the file as a whole, so each reader seems to see every version.
    fn pin_versions(&self, file: &File) -> io::Result<bool> {
        share(file).map(|()| true)
    }

    /// Gives up the lock on the versions before this one.
    fn unpin_before(&self, _file: &File, _version: u64) -> io::Result<()> {
        Ok(())
    }

    /// Whether another open file may pin a version before this one. Only the one writer may ask.
    fn others_pin_before(&self, file: &File, _version: u64) -> io::Result<bool> {
        let is_alone = file.try_lock().is_ok();
        // Even a failed attempt may have given up the shared lock.
        share(file).map(|()| !is_alone)
    }

    /// The same for processes that see each other's ids, and for no others.
    fn process_namespace(&self) -> Option<Vec<u8>> {
        None
    }

    /// How often this thread has had to wait, as for a disk. The fallback counts all threads.
    fn waits_so_far(&self) -> u64 {
        posix::waits(libc::RUSAGE_SELF)
    }

    /// The memory that can be had without swapping. The fallback takes half of the machine's to be in use.
    fn available_memory(&self) -> Option<u64> {
        posix::physical_memory().map(|bytes| bytes / 2)
    }

    /// The most memory that the process's container allows.
    fn container_memory(&self) -> Option<u64> {
        None
    }

    /// What the process has used of [`posix::Limit::AddressSpace`].
    fn address_space_used(&self) -> Option<u64> {
        None
    }

    /// What the process has used of [`posix::Limit::Data`].
    fn data_used(&self) -> Option<u64> {
        None
    }

    /// Asks for huge pages in `range`, and for none in the rest of `map`.
    fn use_huge_pages(&self, _map: &MmapRaw, _range: Range<usize>) {}

    /// Gives the heap's free memory back to the system.
    fn trim_heap(&self) {}

    /// Keeps threads from reserving address space that a `ulimit` would take from M.
    fn spare_address_space(&self) {}

    /// Keeps the parts of the program that never run from becoming resident.
    fn map_code_sparingly(&self) {}
}

/// Waits only while a writer is looking for other readers.
fn share(file: &File) -> io::Result<()> {
    loop {
        match file.lock_shared() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}
