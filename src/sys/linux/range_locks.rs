//! Locks on ranges of bytes that belong to the open file, and not to the process. Byte g stands for version g.

use crate::sys::posix::checked;
use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

/// The magic numbers of SMB mounts, on which a shared lock would refuse every writer.
const SMB: [u32; 2] = [0xff53_4d42, 0xfe53_4d42];

pub fn share_all(file: &File) -> io::Result<bool> {
    if is_on_smb(file) {
        return Ok(false);
    }
    control(file, libc::F_OFD_SETLK, libc::F_RDLCK, 0).map(|_| true)
}

pub fn release_before(file: &File, end: u64) -> io::Result<()> {
    control(file, libc::F_OFD_SETLK, libc::F_UNLCK, end).map(drop)
}

pub fn others_hold_before(file: &File, end: u64) -> io::Result<bool> {
    Ok(control(file, libc::F_OFD_GETLK, libc::F_WRLCK, end)? != libc::F_UNLCK)
}

fn is_on_smb(file: &File) -> bool {
    // SAFETY: the struct is plain integers, for which zero is valid, and the descriptor is open.
    unsafe {
        let mut facts: libc::statfs = std::mem::zeroed();
        libc::fstatfs(file.as_raw_fd(), &mut facts) == 0 && SMB.contains(&(facts.f_type as u32))
    }
}

/// Acts on the first `len` bytes. A length of 0 reaches to infinity.
fn control(file: &File, command: c_int, kind: c_int, len: u64) -> io::Result<c_int> {
    // SAFETY: the struct is plain integers, for which zero is valid.
    let mut range: libc::flock = unsafe { std::mem::zeroed() };
    (range.l_type, range.l_whence, range.l_len) = (kind as _, libc::SEEK_SET as _, len as _);
    // SAFETY: the descriptor is open, and both commands take a pointer to such a struct.
    checked(unsafe { libc::fcntl(file.as_raw_fd(), command, &mut range) })?;
    Ok(range.l_type.into())
}
