//! Calls that are the same on every system.

use memmap2::{Mmap, UncheckedAdvice};
use std::ffi::{CString, c_int};
use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// The result of a call that gives -1 when it fails.
pub fn checked(result: c_int) -> io::Result<()> {
    if result == -1 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// An `fcntl` whose command takes a plain integer.
pub(super) fn control(file: &impl AsRawFd, command: c_int, value: c_int) -> io::Result<()> {
    // SAFETY: the descriptor is open, and such a command touches no memory.
    checked(unsafe { libc::fcntl(file.as_raw_fd(), command, value) })
}

/// Whether an error says that the file system has no locks, as Lustre mounted `noflock` does.
pub fn means_no_locks(error: &io::Error) -> bool {
    // The last two are one code on Linux.
    let codes = [libc::ENOSYS, libc::ENOLCK, libc::EOPNOTSUPP, libc::ENOTSUP];
    error.raw_os_error().is_some_and(|code| codes.contains(&code))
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

/// Fills `buffer` from a mapped file, through a pipe. The kernel does the copying, so a page that
/// cannot be had is an error and not a signal. It takes two descriptors meanwhile.
pub fn copy_from_mapping(map: &Mmap, mut offset: usize, mut buffer: &mut [u8]) -> io::Result<()> {
    if buffer.len() > map.len().saturating_sub(offset) {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    // A pipe that was kept would be shared with a forked child.
    let (mut reader, writer) = io::pipe()?;
    // A write then takes what fits, where it would wait for this very thread to read.
    control(&writer, libc::F_SETFL, libc::O_NONBLOCK)?;
    while !buffer.is_empty() {
        let source = map.as_ptr().wrapping_add(offset);
        // SAFETY: the descriptor is open, and the range lies in the mapping.
        let written = unsafe { libc::write(writer.as_raw_fd(), source.cast(), buffer.len()) };
        let count = usize::try_from(written).map_err(|_| io::Error::last_os_error())?;
        reader.read_exact(&mut buffer[..count])?;
        (offset, buffer) = (offset + count, &mut buffer[count..]);
    }
    // SAFETY: the pages come back from the file as they were. If they stayed, they would count as
    // the process's memory.
    unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed) }
}

/// What `ulimit` sets.
#[derive(Clone, Copy)]
pub enum Limit {
    AddressSpace,
    Data,
    OpenFiles,
}

impl Limit {
    /// `None` if there is no limit.
    pub fn get(self) -> Option<u64> {
        Some(self.soft_and_hard().rlim_cur).filter(|&limit| limit != libc::RLIM_INFINITY)
    }

    fn soft_and_hard(self) -> libc::rlimit {
        let resource = match self {
            Limit::AddressSpace => libc::RLIMIT_AS,
            Limit::Data => libc::RLIMIT_DATA,
            Limit::OpenFiles => libc::RLIMIT_NOFILE,
        };
        let mut limit =
            libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call takes a pointer to such a struct, and leaves it as it is if it fails.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit
    }
}

/// Raises the process's limit on open files as far as it may.
pub fn allow_many_open_files() {
    /// macOS may refuse more than this, though its hard limit is infinite.
    const OPEN_MAX: u64 = 10_240;
    let limit = Limit::OpenFiles.soft_and_hard();
    // SAFETY: the call takes a pointer to such a struct. If it fails, the limit stays as it was.
    let raise_to = |rlim_cur| unsafe {
        libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur, ..limit }) == 0
    };
    if !raise_to(limit.rlim_max) {
        raise_to(OPEN_MAX.max(limit.rlim_cur));
    }
}

/// Makes a write past `ulimit -f` fail like any other.
pub fn ignore_file_size_signal() {
    // SAFETY: ignoring a signal installs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Has every forked child call `handler` first.
///
/// # Safety
///
/// The handler must be async-signal-safe, and its code must stay loaded.
pub unsafe fn on_fork_in_child(handler: extern "C" fn()) -> io::Result<()> {
    // SAFETY: the caller vouches for the handler.
    match unsafe { libc::pthread_atfork(None, None, Some(handler)) } {
        0 => Ok(()),
        errno => Err(io::Error::from_raw_os_error(errno)),
    }
}

pub fn has_ended(process: i32) -> bool {
    // SAFETY: signal 0 only asks whether the process exists.
    let asked = checked(unsafe { libc::kill(process, 0) });
    asked.is_err_and(|error| error.raw_os_error() == Some(libc::ESRCH))
}

/// How often the process or the thread has given up its core to wait.
pub fn waits(whose: c_int) -> u64 {
    // SAFETY: the struct is plain integers, for which zero is valid, and the call fills it.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(whose, &mut usage);
        usage.ru_nvcsw as u64
    }
}

pub fn physical_memory() -> Option<u64> {
    // SAFETY: the call has no preconditions.
    let setting = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
}
