//! An open file of this machine, and the three ways in which its blocks move.

use super::ring::DIRECT_ALIGNMENT;
use crate::options::Io;
use memmap2::Mmap;
use std::ffi::CString;
use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::RwLock;

/// Offsets and lengths are multiples of the block size.
pub struct LocalFile {
    file: File,
    io: Io,
    /// With [`Io::Mmap`], once it has been read.
    map: RwLock<Option<Mmap>>,
}

impl LocalFile {
    pub fn new(file: File, io: Io) -> io::Result<LocalFile> {
        match io {
            // The kernel's read-ahead would fetch megabytes of other streams' extents, or of
            // leaves that no query wants. Streams name their next range instead.
            Io::Buffered => advise(&file, 0, 0, libc::POSIX_FADV_RANDOM),
            Io::Direct => bypass_page_cache(&file).map_err(explain_direct)?,
            Io::Mmap => {}
        }
        Ok(LocalFile { file, io, map: RwLock::new(None) })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Fills `buffer`, or as much of it as lies before the file's end, and says how much.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match self.io {
            Io::Buffered => read_fully(&self.file, offset, buffer, false),
            Io::Mmap => self.read_mapped(offset, buffer),
            Io::Direct if is_aligned(buffer) => {
                read_fully(&self.file, offset, buffer, true).map_err(explain_direct)
            }
            Io::Direct => with_aligned(buffer.len(), |aligned| {
                let count = self.read_at(offset, aligned)?;
                buffer.copy_from_slice(aligned);
                Ok(count)
            }),
        }
    }

    /// It is a system call even for a mapped file, because a store to a map on a full disk is a
    /// signal, not an error.
    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        match self.io {
            Io::Buffered | Io::Mmap => self.file.write_all_at(bytes, offset),
            Io::Direct if is_aligned(bytes) => {
                self.file.write_all_at(bytes, offset).map_err(explain_direct)
            }
            Io::Direct => with_aligned(bytes.len(), |aligned| {
                aligned.copy_from_slice(bytes);
                self.write_at(offset, aligned)
            }),
        }
    }

    /// Takes the disk for a range that is about to be written. A direct write that makes a file
    /// longer would shut out all others, and wait for the journal.
    pub fn reserve(&self, offset: u64, len: u64) {
        if self.io == Io::Direct {
            // SAFETY: the descriptor is open, and the call touches no memory. The writes report a full disk.
            unsafe { libc::fallocate(self.file.as_raw_fd(), 0, offset as _, len as _) };
        }
    }

    /// Lets the disk fetch a range while the caller computes.
    pub fn will_read(&self, offset: u64, len: usize) {
        if self.io != Io::Direct {
            advise(&self.file, offset, len, libc::POSIX_FADV_WILLNEED);
        }
    }

    fn read_mapped(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let start = offset as usize;
        let end = start + buffer.len();
        // Faults would fetch a long range a page at a time.
        if buffer.len() > 64 << 10 {
            self.will_read(offset, buffer.len());
        }
        let mapped = self.map.read().unwrap_or_else(|poison| poison.into_inner());
        if let Some(bytes) = mapped.as_ref().and_then(|map| map.get(start..end)) {
            buffer.copy_from_slice(bytes);
            return Ok(buffer.len());
        }
        drop(mapped);
        // The file has grown since it was mapped, or the request passes its end.
        // SAFETY: this crate never shrinks a file that it reads, nor writes a range in use.
        let map = unsafe { Mmap::map(&self.file)? };
        // As for buffered reads. The advice is optional.
        let _ = map.advise(memmap2::Advice::Random);
        let bytes = &map[start.min(map.len())..end.min(map.len())];
        let count = bytes.len();
        buffer[..count].copy_from_slice(bytes);
        *self.map.write().unwrap_or_else(|poison| poison.into_inner()) = Some(map);
        Ok(count)
    }
}

/// Lets the disk take a written range while the caller computes, so that a sync is short.
pub fn start_writing_out(file: &File, offset: u64, len: u64) {
    // SAFETY: the descriptor is open, and the call touches no memory. The sync reports any failure.
    unsafe {
        libc::sync_file_range(file.as_raw_fd(), offset as _, len as _, libc::SYNC_FILE_RANGE_WRITE)
    };
}

/// The error for an open file that is no longer to be had.
pub fn gone() -> io::Error {
    io::Error::other(
        "it was deleted after it was opened, as by a later commit, and cannot be kept on this file system: open the index again",
    )
}

/// A network file system forgets a file that another machine has deleted.
pub fn explain_gone(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::StaleNetworkFileHandle | io::ErrorKind::NotFound => gone(),
        _ => error,
    }
}

/// Reads until `buffer` is full or the file ends. With `aligned`, a read that ends inside a
/// sector is the end: direct I/O cannot go on from there.
fn read_fully(file: &File, offset: u64, buffer: &mut [u8], aligned: bool) -> io::Result<usize> {
    let mut done = 0;
    while done < buffer.len() && (!aligned || done % 512 == 0) {
        match file.read_at(&mut buffer[done..], offset + done as u64) {
            Ok(0) => break,
            Ok(count) => done += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}

fn advise(file: &File, offset: u64, len: usize, advice: libc::c_int) {
    // SAFETY: the descriptor is open, and the call touches no memory. Advice may fail freely.
    unsafe { libc::posix_fadvise(file.as_raw_fd(), offset as _, len as _, advice) };
}

fn bypass_page_cache(file: &File) -> io::Result<()> {
    #[cfg(target_os = "macos")]
    let (command, flag) = (libc::F_NOCACHE, 1);
    #[cfg(not(target_os = "macos"))]
    let (command, flag) = (libc::F_SETFL, libc::O_DIRECT);
    // SAFETY: the descriptor is open, and the command takes a plain integer.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, flag) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

fn explain_direct(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::InvalidInput => io::Error::other(
            "the file system has no direct I/O, or none in blocks this small (use --io buffered)",
        ),
        _ => error,
    }
}

fn is_aligned(bytes: &[u8]) -> bool {
    bytes.as_ptr().addr().is_multiple_of(DIRECT_ALIGNMENT)
}

fn with_aligned<T>(len: usize, work: impl FnOnce(&mut [u8]) -> T) -> T {
    let mut space = vec![0; len + DIRECT_ALIGNMENT];
    let skip = space.as_ptr().align_offset(DIRECT_ALIGNMENT);
    work(&mut space[skip..skip + len])
}

pub struct FreeSpace {
    pub device: u64,
    pub bytes: u64,
}

/// The room left on the disk that holds `path`, or would hold it once it is created.
pub fn free_space(path: &Path) -> Option<FreeSpace> {
    let existing = path.ancestors().find(|ancestor| ancestor.exists()).unwrap_or(Path::new("."));
    let name = CString::new(existing.as_os_str().as_bytes()).ok()?;
    let mut facts = MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the name ends with a NUL, and the facts are read only if the call has filled them.
    let facts = unsafe {
        (libc::statvfs(name.as_ptr(), facts.as_mut_ptr()) == 0).then(|| facts.assume_init())?
    };
    #[allow(clippy::unnecessary_cast)] // The fields' types differ between systems.
    let bytes = (facts.f_bavail as u64).saturating_mul(facts.f_frsize as u64);
    // Some network file systems report no size at all.
    (facts.f_blocks > 0).then_some(FreeSpace { device: existing.metadata().ok()?.dev(), bytes })
}
