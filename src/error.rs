//! The one error type. Every variant names the file and the cause.

use crate::size::Size;
use std::path::{Path, PathBuf};
use std::{fmt, io};

const ALLOCATE: &str = "allocate";

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure. Print it for people; match on [`Error::kind`] in programs.
// Boxed so that a `Result` fits in registers in the inner loops.
#[derive(Debug)]
pub struct Error(Box<ErrorKind>);

/// What went wrong.
#[derive(Debug)]
#[non_exhaustive]
#[allow(missing_docs)] // The fields' names say what they hold.
pub enum ErrorKind {
    /// The operating system refused an operation on a file.
    Io { action: &'static str, path: PathBuf, source: io::Error },
    /// The disk, or a quota, has no room left.
    DiskFull { path: PathBuf, source: io::Error },
    /// The job was not started, or was stopped early, because it clearly cannot fit the disk.
    NoRoom { path: PathBuf, needed: u64, free: u64 },
    /// The job needs more disk than [`Options::max_disk`](crate::Options::max_disk) allows. How much
    /// is known if it was refused at the start.
    OverDiskLimit { needed: Option<u64>, limit: u64 },
    /// M is too small for the block size.
    MemoryTooSmall { memory: u64, least: u64, block_size: u64 },
    /// Concurrent work has taken so much of M that this call cannot have its share.
    OverBudget { wanted: u64, available: u64 },
    /// An option or argument has a value that cannot work.
    InvalidArgument { detail: String },
    /// The output is there already, and may not be replaced.
    OutputExists { path: PathBuf, detail: &'static str },
    /// The callback given to [`Options::stop_when`](crate::Options::stop_when) has ended the job.
    Interrupted,
    /// The [time](crate::JobOptions::timeout) of the job is up.
    TimedOut,
    /// Another process is writing this index.
    Locked { path: PathBuf },
    /// The path does not hold an index.
    NotAnIndex { path: PathBuf, detail: &'static str },
    /// The path holds a full-text index where a dictionary was expected.
    NotADictionary { path: PathBuf },
    /// The analysis needs all suffixes in one order. See [`Index::compact`](crate::Index::compact).
    NeedsCompaction { path: PathBuf, segments: usize },
    /// The index was written in a format that this version does not know.
    UnsupportedVersion { path: PathBuf, found: u32, supported: u32 },
    /// A file of the index is not as it was written.
    Damaged { path: PathBuf, detail: String },
    /// An input file is not what its format requires. Lines count from 1.
    BadInput { path: PathBuf, line: Option<u64>, detail: String },
    /// A text, pattern or name is longer than its limit.
    TooLarge { what: String, limit: u64 },
    /// The index has no such document, or the document no such offset.
    NotFound { detail: String },
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> &ErrorKind {
        &self.0
    }

    /// The failure of `action` ("read", "create", ...) on `path`.
    pub fn io(action: &'static str, path: impl AsRef<Path>, source: io::Error) -> Error {
        let path = path.as_ref().to_owned();
        match source.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                ErrorKind::DiskFull { path, source }.into()
            }
            _ => ErrorKind::Io { action, path, source }.into(),
        }
    }

    /// The system has refused memory that M allows.
    pub(crate) fn allocation(source: io::Error) -> Error {
        Error::io(ALLOCATE, "memory", source)
    }

    pub(crate) fn damaged(path: &Path, detail: impl Into<String>) -> Error {
        ErrorKind::Damaged { path: path.to_owned(), detail: detail.into() }.into()
    }

    pub(crate) fn invalid(detail: impl Into<String>) -> Error {
        ErrorKind::InvalidArgument { detail: detail.into() }.into()
    }

    pub(crate) fn bad_input(path: &Path, line: Option<u64>, detail: impl Into<String>) -> Error {
        ErrorKind::BadInput { path: path.to_owned(), line, detail: detail.into() }.into()
    }

    pub(crate) fn too_large(what: impl Into<String>, limit: u64) -> Error {
        ErrorKind::TooLarge { what: what.into(), limit }.into()
    }
}

impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Error {
        Error(Box::new(kind))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use ErrorKind::*;
        match self.kind() {
            Io { action: ALLOCATE, source, .. } => write!(
                f,
                "cannot allocate memory: {source}: the system grants less than M, so lower `memory`"
            ),
            Io { action, path, source } => {
                write!(f, "cannot {action} {}: {source}", path.display())
            }
            DiskFull { path, source } => {
                write!(f, "the disk that holds {} is full: {source}", path.display())
            }
            NoRoom { path, needed, free } => write!(
                f,
                "not enough disk space for {}: the build needs more than {}, and {} is free",
                path.display(),
                Size(*needed),
                Size(*free)
            ),
            OverDiskLimit { needed: None, limit } => write!(
                f,
                "the job needs more disk than the {} that `max_disk` allows for its temporary files and output",
                Size(*limit)
            ),
            OverDiskLimit { needed: Some(needed), limit } => write!(
                f,
                "the job needs at least {} of disk ({needed} bytes), and `max_disk` allows {}",
                Size(*needed),
                Size(*limit)
            ),
            MemoryTooSmall { memory, least, block_size } => write!(
                f,
                "a memory of {} is too small for blocks of {}: the least that works is {}",
                Size(*memory),
                Size(*block_size),
                Size(*least)
            ),
            OverBudget { wanted, available } => write!(
                f,
                "the memory budget is spent: {} wanted, {} left",
                Size(*wanted),
                Size(*available)
            ),
            InvalidArgument { detail } | NotFound { detail } => f.write_str(detail),
            OutputExists { path, detail } => {
                write!(f, "{} already exists: {detail}", path.display())
            }
            Interrupted => f.write_str("the job was stopped"),
            TimedOut => f.write_str("the job has run out of time"),
            Locked { path } => write!(f, "another process is writing {}", path.display()),
            NotAnIndex { path, detail } => {
                write!(f, "{} is not an sbtree index: {detail}", path.display())
            }
            NotADictionary { path } => {
                write!(f, "{} is a full-text index, not a dictionary", path.display())
            }
            NeedsCompaction { path, segments } => {
                write!(
                    f,
                    "this needs an index of one segment, and there are {segments}: run 'sbtree compact {}' first",
                    path.display()
                )
            }
            UnsupportedVersion { path, found, supported } => write!(
                f,
                "{} has format version {found}, and this sbtree reads up to version {supported}: \
                 use a newer sbtree",
                path.display()
            ),
            Damaged { path, detail } => write!(f, "{} is damaged: {detail}", path.display()),
            BadInput { path, line: Some(line), detail } => {
                write!(f, "{}, line {line}: {detail}", path.display())
            }
            BadInput { path, line: None, detail } => write!(f, "{}: {detail}", path.display()),
            TooLarge { what, limit } => {
                write!(f, "{what} is longer than the limit of {}", Size(*limit))
            }
        }
    }
}

impl std::error::Error for Error {
    /// The operating system's error, where there is one. The message has its text too, so that it
    /// is whole when printed alone.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self.kind() {
            ErrorKind::Io { source, .. } | ErrorKind::DiskFull { source, .. } => Some(source),
            _ => None,
        }
    }
}

/// Attaches an action and a path to an `io::Result`.
pub(crate) trait IoContext<T> {
    fn or_cannot(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn or_cannot(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|source| Error::io(action, path, source))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::error::Error as _;

    #[test]
    fn an_error_of_the_system_is_the_source() {
        for kind in [io::ErrorKind::NotFound, io::ErrorKind::StorageFull] {
            let error = Error::io("read", "file", kind.into());
            assert_eq!(error.source().unwrap().downcast_ref::<io::Error>().unwrap().kind(), kind);
        }
        assert!(Error::from(ErrorKind::Interrupted).source().is_none());
    }
}
