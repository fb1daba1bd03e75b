//! The storage trait and its three back ends.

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

/// A file as the block layer sees it. Offsets and lengths are multiples of the block size.
pub trait Storage: Send + Sync {
    /// The descriptor, for all but reading.
    fn file(&self) -> io::Result<&File>;

    /// Fills `buffer`, or as much of it as lies before the file's end, and says how much.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize>;

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file()?.write_all_at(bytes, offset)
    }

    /// Takes the disk for a range that is about to be written, where that makes the writes faster.
    fn reserve(&self, _offset: u64, _len: u64) {}

    /// Lets the disk fetch a range while the caller computes.
    fn will_read(&self, _offset: u64, _len: usize) {}
}

pub fn open(file: File, io: Io) -> io::Result<Box<dyn Storage>> {
    Ok(match io {
        Io::Buffered => Box::new(Buffered::new(file)),
        Io::Direct => Box::new(Direct::new(file)?),
        Io::Mmap => Box::new(Mapped { file, map: RwLock::new(None) }),
    })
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

struct Buffered(File);

impl Buffered {
    fn new(file: File) -> Buffered {
        // The kernel's read-ahead would fetch megabytes of other streams' extents, or of
        // leaves that no query wants. Streams name their next range instead.
        #[cfg(target_os = "linux")]
        advise(&file, 0, 0, libc::POSIX_FADV_RANDOM);
        Buffered(file)
    }
}

impl Storage for Buffered {
    fn file(&self) -> io::Result<&File> {
        Ok(&self.0)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        read_fully(&self.0, offset, buffer, false)
    }

    #[cfg(target_os = "linux")]
    fn will_read(&self, offset: u64, len: usize) {
        advise(&self.0, offset, len, libc::POSIX_FADV_WILLNEED);
    }
}

#[cfg(target_os = "linux")]
fn advise(file: &File, offset: u64, len: usize, advice: libc::c_int) {
    // SAFETY: the descriptor is open, and the call touches no memory. Advice may fail freely.
    unsafe { libc::posix_fadvise(file.as_raw_fd(), offset as _, len as _, advice) };
}

struct Direct(File);

impl Direct {
    /// The memory alignment that every device accepts.
    const ALIGNMENT: usize = 4096;

    fn new(file: File) -> io::Result<Direct> {
        #[cfg(target_os = "macos")]
        let (command, flag) = (libc::F_NOCACHE, 1);
        #[cfg(not(target_os = "macos"))]
        let (command, flag) = (libc::F_SETFL, libc::O_DIRECT);
        // SAFETY: the descriptor is open, and the command takes a plain integer.
        match unsafe { libc::fcntl(file.as_raw_fd(), command, flag) } {
            -1 => Err(Direct::explain(io::Error::last_os_error())),
            _ => Ok(Direct(file)),
        }
    }

    fn explain(error: io::Error) -> io::Error {
        match error.kind() {
            io::ErrorKind::InvalidInput => io::Error::other(
                "the file system has no direct I/O, or none in blocks this small (use --io buffered)",
            ),
            _ => error,
        }
    }

    fn with_aligned<T>(len: usize, work: impl FnOnce(&mut [u8]) -> T) -> T {
        let mut space = vec![0; len + Direct::ALIGNMENT];
        let skip = space.as_ptr().align_offset(Direct::ALIGNMENT);
        work(&mut space[skip..skip + len])
    }
}

impl Storage for Direct {
    fn file(&self) -> io::Result<&File> {
        Ok(&self.0)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.as_ptr().addr().is_multiple_of(Direct::ALIGNMENT) {
            return read_fully(&self.0, offset, buffer, true).map_err(Direct::explain);
        }
        Direct::with_aligned(buffer.len(), |aligned| {
            let count = self.read_at(offset, aligned)?;
            buffer.copy_from_slice(aligned);
            Ok(count)
        })
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        if bytes.as_ptr().addr().is_multiple_of(Direct::ALIGNMENT) {
            return self.0.write_all_at(bytes, offset).map_err(Direct::explain);
        }
        Direct::with_aligned(bytes.len(), |aligned| {
            aligned.copy_from_slice(bytes);
            self.write_at(offset, aligned)
        })
    }

    /// A direct write that makes a file longer shuts out all others, and waits for the journal.
    #[cfg(target_os = "linux")]
    fn reserve(&self, offset: u64, len: u64) {
        // SAFETY: the descriptor is open, and the call touches no memory. The writes report a full disk.
        unsafe { libc::fallocate(self.0.as_raw_fd(), 0, offset as _, len as _) };
    }
}

/// Reads from a map. Writes stay system calls, because a store to a map on a full disk is a
/// signal, not an error.
struct Mapped {
    file: File,
    map: RwLock<Option<Mmap>>,
}

impl Storage for Mapped {
    fn file(&self) -> io::Result<&File> {
        Ok(&self.file)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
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

    fn will_read(&self, offset: u64, len: usize) {
        advise(&self.file, offset, len, libc::POSIX_FADV_WILLNEED);
    }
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
