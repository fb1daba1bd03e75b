//! An open file of this machine, and the three ways in which its blocks move.

use crate::options::Io;
use crate::sys::{self, DIRECT_ALIGNMENT};
use memmap2::Mmap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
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
            Io::Buffered => sys::host().expect_random_reads(&file),
            Io::Direct => sys::host().bypass_page_cache(&file).map_err(explain_direct)?,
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
            sys::host().reserve(&self.file, offset, len);
        }
    }

    /// Lets the disk fetch a range while the caller computes.
    pub fn will_read(&self, offset: u64, len: usize) {
        if self.io != Io::Direct {
            sys::host().will_read(&self.file, offset, len);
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

fn explain_direct(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::InvalidInput => io::Error::other(
            "the file system has no direct I/O, or none in blocks this small (use `io` buffered)",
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
