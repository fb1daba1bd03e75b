//! How readers tell writers which versions they still see, across processes.
//!
//! A reader of generation g holds a shared lock on the file's bytes from g on. These locks belong
//! to the open file, and die with it.

use crate::error::{IoContext, Result};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

pub struct Pin {
    file: File,
    path: PathBuf,
}

impl Pin {
    /// Pins every generation, until the manifest has said which one is current.
    pub fn all(path: &Path) -> Result<Pin> {
        let pin = Pin { file: File::open(path).or_cannot("open", path)?, path: path.to_owned() };
        pin.control(libc::F_OFD_SETLK, libc::F_RDLCK as _, 0, 0).map(|_| pin)
    }

    pub fn release_before(&self, generation: u64) -> Result<()> {
        self.control(libc::F_OFD_SETLK, libc::F_UNLCK as _, 0, generation).map(drop)
    }

    /// Whether another reader sees a generation before this one.
    pub fn others_see_before(&self, generation: u64) -> Result<bool> {
        Ok(self.control(libc::F_OFD_GETLK, libc::F_WRLCK as _, 0, generation)?
            != libc::F_UNLCK as libc::c_short)
    }

    /// A length of 0 reaches to infinity.
    fn control(
        &self,
        command: libc::c_int,
        kind: libc::c_short,
        start: u64,
        len: u64,
    ) -> Result<libc::c_short> {
        // SAFETY: the struct is plain integers, for which zero is valid.
        let mut range: libc::flock = unsafe { std::mem::zeroed() };
        (range.l_type, range.l_whence, range.l_start, range.l_len) =
            (kind, libc::SEEK_SET as _, start as _, len as _);
        // SAFETY: the descriptor is open, and both commands take a pointer to such a struct.
        match unsafe { libc::fcntl(self.file.as_raw_fd(), command, &mut range) } {
            -1 => Err(io::Error::last_os_error()).or_cannot("lock", &self.path),
            _ => Ok(range.l_type),
        }
    }
}
