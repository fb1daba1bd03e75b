//! The resources that a build or an open index may use.

use crate::choice::choices;
use std::ops::Range;
use std::path::{Path, PathBuf};

use std::sync::Arc;
use std::{fmt, fs};

/// How blocks move between memory and files. It never changes a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Io {
    /// Ordinary reads and writes, through the kernel's page cache.
    #[default]
    Buffered,
    /// Reads and writes that bypass the page cache, so every transfer reaches the disk.
    Direct,
    /// Reads from a memory map. The mapped pages are outside the memory cap.
    Mmap,
}

choices!(Io { Buffered: "buffered", Direct: "direct", Mmap: "mmap" });

/// What a long job tells the callback given to [`Options::on_event`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The job has moved on.
    Progress {
        /// The name of the current phase, as in [`Phase::name`](crate::Phase::name).
        phase: &'a str,
        /// The estimated share of the whole job that is done, from 0 to 1.
        done: f64,
    },
    /// Something that the user should know, such as a file that was skipped.
    Notice(&'a str),
}

pub(crate) type Listener = Arc<dyn Fn(Event<'_>) + Send + Sync>;

/// One request to a file, as the callback given to [`Options::on_transfer`] sees it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transfer<'a> {
    /// The phase of a build, or `query`.
    pub phase: &'a str,
    /// The file. A build's inputs are together the file `input`.
    pub file: &'a Path,
    /// The numbers of the blocks: each is one transfer.
    pub blocks: Range<u64>,
    /// Whether they were written, not read.
    pub is_write: bool,
}

type Tracer = Arc<dyn Fn(Transfer<'_>) + Send + Sync>;

/// Memory, threads and I/O settings.
///
/// ```
/// let options = sbtree::Options::new().memory(64 << 20).threads(2);
/// assert_eq!(options.memory_limit(), 64 << 20);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) memory: u64,
    pub(crate) block_size: u64,
    pub(crate) threads: usize,
    pub(crate) io: Io,
    pub(crate) tmp_dir: Option<PathBuf>,
    pub(crate) cache: Option<u64>,
    pub(crate) listener: Option<Listener>,
    pub(crate) tracer: Option<Tracer>,
    pub(crate) stop: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    #[cfg(test)]
    pub(crate) faults: Option<Arc<crate::block::faults::Faults>>,
    /// Lets a tiny M have as many sorting threads as a large one.
    #[cfg(test)]
    pub(crate) has_small_workers: bool,
}

impl Options {
    /// The defaults: half of the available memory, 4 KiB blocks, all cores, buffered I/O.
    pub fn new() -> Options {
        Options {
            memory: default_memory(),
            block_size: 4096,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            io: Io::default(),
            tmp_dir: None,
            cache: None,
            listener: None,
            tracer: None,
            stop: None,
            #[cfg(test)]
            faults: None,
            #[cfg(test)]
            has_small_workers: false,
        }
    }

    /// Sets M, the bytes that the job may hold over all its threads: at least 32 blocks and 32 KiB.
    pub fn memory(mut self, bytes: u64) -> Options {
        self.memory = bytes;
        self
    }

    /// Sets B for a build: a power of two from 512 to 1 MiB. An index keeps the B it was built with.
    pub fn block_size(mut self, bytes: u64) -> Options {
        self.block_size = bytes;
        self
    }

    /// Sets the most threads that compute at once.
    pub fn threads(mut self, threads: usize) -> Options {
        self.threads = threads;
        self
    }

    /// Chooses how blocks move.
    pub fn io(mut self, io: Io) -> Options {
        self.io = io;
        self
    }

    /// Sets the folder for temporary files. By default they share a disk with the output.
    pub fn tmp_dir(mut self, folder: impl Into<PathBuf>) -> Options {
        self.tmp_dir = Some(folder.into());
        self
    }

    /// Sets the part of M that keeps blocks from one query to the next. The default is a quarter.
    pub fn cache(mut self, bytes: u64) -> Options {
        self.cache = Some(bytes);
        self
    }

    /// Calls `listener`, from any of the job's threads, with progress and notices.
    pub fn on_event(mut self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Options {
        self.listener = Some(Arc::new(listener));
        self
    }

    /// Calls `tracer`, from any of the job's threads, with every counted request.
    pub fn on_transfer(mut self, tracer: impl Fn(Transfer<'_>) + Send + Sync + 'static) -> Options {
        self.tracer = Some(Arc::new(tracer));
        self
    }

    /// Asks `stop` before every operation on a file. Once it says so, the job ends as after a failed
    /// write, with [`Interrupted`](crate::ErrorKind::Interrupted).
    pub fn stop_when(mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Options {
        self.stop = Some(Arc::new(stop));
        self
    }

    pub(crate) fn notice(&self, message: &str) {
        if let Some(listener) = &self.listener {
            listener(Event::Notice(message));
        }
    }

    /// M, as set or as chosen by default.
    pub fn memory_limit(&self) -> u64 {
        self.memory
    }
}

impl Default for Options {
    fn default() -> Options {
        Options::new()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("memory", &self.memory)
            .field("block_size", &self.block_size)
            .field("threads", &self.threads)
            .field("io", &self.io)
            .finish_non_exhaustive()
    }
}

/// Half of what the machine and the container allow: the other half serves as page cache.
fn default_memory() -> u64 {
    const UNKNOWN_MACHINE: u64 = 2 << 30;
    let read = |path: &str| fs::read_to_string(path).unwrap_or_default();
    let machine = read("/proc/meminfo")
        .lines()
        .find_map(|line| {
            line.strip_prefix("MemAvailable:")?.split_whitespace().next()?.parse().ok()
        })
        .map_or(UNKNOWN_MACHINE, |kib: u64| kib << 10);
    let container = container_limit(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"));
    let half = machine.min(container.unwrap_or(u64::MAX)) / 2;
    (half >> 20).max(1) << 20
}

/// The tightest memory limit on the process's control groups and their ancestors.
fn container_limit(root: &Path, membership: &str) -> Option<u64> {
    let groups = membership.lines().filter_map(|line| line.splitn(3, ':').nth(2));
    groups
        .flat_map(|group| Path::new(group.trim_start_matches('/')).ancestors())
        .flat_map(|group| {
            let version_1 = root.join("memory").join(group).join("memory.limit_in_bytes");
            [root.join(group).join("memory.max"), version_1]
        })
        .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok())
        .min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ancestor_groups_limit_counts() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        fs::write(root.path().join("job/step/memory.max"), "max\n").unwrap();
        assert_eq!(container_limit(root.path(), "0::/job/step\n"), None);
        fs::write(root.path().join("job/memory.max"), "1048576\n").unwrap();
        assert_eq!(container_limit(root.path(), "0::/job/step\n"), Some(1 << 20));
    }
}
