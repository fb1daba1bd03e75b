//! How readers tell writers which versions they still see, across processes.
//!
//! A reader of generation g holds a shared lock on the file's bytes from g on. These locks belong
//! to the open file, and die with it. Where there are none, a pin holds nothing, and a writer must
//! assume that every version is still seen.

use super::lock::means_no_locks;
use crate::block::machine::context::Context;
use crate::error::{Error, IoContext, Result};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

/// The magic numbers of SMB mounts, on which a shared lock would refuse every writer.
const SMB: [u32; 2] = [0xff53_4d42, 0xfe53_4d42];

pub struct Pin {
    file: File,
    path: PathBuf,
    holds: bool,
}

impl Pin {
    /// Pins every generation, until the manifest has said which one is current.
    pub fn all(context: &Context, path: &Path) -> Result<Pin> {
        let mut pin = Pin {
            file: File::open(path).or_cannot("open", path)?,
            path: path.to_owned(),
            holds: false,
        };
        pin.holds = !pin.is_on_smb()
            && match pin.control(libc::F_OFD_SETLK, libc::F_RDLCK as _, 0, 0) {
                Ok(_) => true,
                Err(error) if means_no_locks(&error) => false,
                Err(error) => return Err(Error::io("lock", path, error)),
            };
        if !pin.holds {
            let message = format!(
                "{} cannot be locked, so changes reuse no space, and a reader must open it again after one",
                path.display()
            );
            context.notice_once("no pins", &message);
        }
        Ok(pin)
    }

    pub fn holds(&self) -> bool {
        self.holds
    }

    pub fn release_before(&self, generation: u64) -> Result<()> {
        if self.holds {
            self.control(libc::F_OFD_SETLK, libc::F_UNLCK as _, 0, generation)
                .or_cannot("lock", &self.path)?;
        }
        Ok(())
    }

    /// Whether another reader may see a generation before this one.
    pub fn others_see_before(&self, generation: u64) -> Result<bool> {
        if !self.holds {
            return Ok(true);
        }
        let found = self.control(libc::F_OFD_GETLK, libc::F_WRLCK as _, 0, generation);
        Ok(found.or_cannot("lock", &self.path)? != libc::F_UNLCK as libc::c_short)
    }

    fn is_on_smb(&self) -> bool {
        // SAFETY: the struct is plain integers, for which zero is valid, and the descriptor is open.
        unsafe {
            let mut facts: libc::statfs = std::mem::zeroed();
            libc::fstatfs(self.file.as_raw_fd(), &mut facts) == 0
                && SMB.contains(&(facts.f_type as u32))
        }
    }

    /// A length of 0 reaches to infinity.
    fn control(
        &self,
        command: libc::c_int,
        kind: libc::c_short,
        start: u64,
        len: u64,
    ) -> io::Result<libc::c_short> {
        // SAFETY: the struct is plain integers, for which zero is valid.
        let mut range: libc::flock = unsafe { std::mem::zeroed() };
        (range.l_type, range.l_whence, range.l_start, range.l_len) =
            (kind, libc::SEEK_SET as _, start as _, len as _);
        // SAFETY: the descriptor is open, and both commands take a pointer to such a struct.
        match unsafe { libc::fcntl(self.file.as_raw_fd(), command, &mut range) } {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(range.l_type),
        }
    }
}
