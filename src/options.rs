//! The resources that a build or an open index may use.

use crate::limits;
use crate::parse::choices;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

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
    /// The last notice once more, since the result is probably not what was meant: even a program that
    /// was told to be quiet should show it.
    Alarm(&'a str),
    /// So many broken records and files of an input were [skipped](crate::OnError::Skip).
    Skipped(u64),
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
type Stop = Arc<dyn Fn() -> bool + Send + Sync>;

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
    /// What `ulimit` has room for. It binds threads that only wait for the disk too.
    pub(crate) thread_limit: usize,
    pub(crate) io: Io,
    pub(crate) tmp_dir: Option<PathBuf>,
    pub(crate) max_disk: Option<u64>,
    pub(crate) cache: Option<u64>,
    pub(crate) listener: Option<Listener>,
    pub(crate) tracer: Option<Tracer>,
    pub(crate) stop: Option<Stop>,
    /// Gives up some speed for the same transfers on every run. Threads append the pairs of the LCP
    /// phase in any order, which changes how many blocks those fill by a few.
    pub(crate) is_repeatable: bool,
    #[cfg(test)]
    pub(crate) faults: Option<Arc<crate::faults::Faults>>,
    /// Lets a tiny M have as many sorting threads as a large one.
    #[cfg(test)]
    pub(crate) has_small_workers: bool,
}

impl Options {
    /// The defaults: half of the available memory, 4 KiB blocks, all cores, buffered I/O.
    /// Control groups, Slurm, `ulimit -v` and `ulimit -d` all limit what is available.
    pub fn new() -> Options {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let thread_limit = limits::most_threads();
        Options {
            memory: limits::default_memory(),
            block_size: 4096,
            threads: cores.min(thread_limit),
            thread_limit,
            io: Io::default(),
            tmp_dir: None,
            max_disk: None,
            cache: None,
            listener: None,
            tracer: None,
            stop: None,
            is_repeatable: false,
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

    /// Sets the most threads that compute at once. A tight `ulimit -v` or `-d` allows fewer.
    pub fn threads(mut self, threads: usize) -> Options {
        self.threads = threads.min(self.thread_limit);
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

    /// Sets the most disk that a job's temporary files and its output may take together. A build makes
    /// more and smaller passes to stay within it, or fails with
    /// [`OverDiskLimit`](crate::ErrorKind::OverDiskLimit).
    pub fn max_disk(mut self, bytes: u64) -> Options {
        self.max_disk = Some(bytes);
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

    /// Asks `stop` before every operation on a file and every use of a block in memory. Once it says so,
    /// the job ends as after a failed write, with [`Interrupted`](crate::ErrorKind::Interrupted). On an
    /// open index it stops all calls; [`JobOptions::stop_when`] stops one.
    pub fn stop_when(mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Options {
        self.stop = Some(Arc::new(stop));
        self
    }

    pub(crate) fn tell(&self, event: Event) {
        if let Some(listener) = &self.listener {
            listener(event);
        }
    }

    pub(crate) fn notice(&self, message: &str) {
        self.tell(Event::Notice(message));
    }

    pub(crate) fn alarm(&self, message: &str) {
        self.notice(message);
        self.tell(Event::Alarm(message));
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

/// The rules of one [job](crate::Index::job) on an open index.
#[derive(Clone, Default)]
#[must_use]
pub struct JobOptions {
    pub(crate) timeout: Option<Duration>,
    pub(crate) stop: Option<Stop>,
    pub(crate) listener: Option<Listener>,
    pub(crate) waits_for_memory: bool,
}

impl JobOptions {
    /// The defaults: no limit on time, the index's listener, and no waiting for memory.
    pub fn new() -> JobOptions {
        JobOptions::default()
    }

    /// Ends the job with [`TimedOut`](crate::ErrorKind::TimedOut) this long after its start.
    pub fn timeout(mut self, timeout: Duration) -> JobOptions {
        self.timeout = Some(timeout);
        self
    }

    /// As [`Options::stop_when`], for this job alone. Any of the job's threads may ask.
    pub fn stop_when(mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> JobOptions {
        self.stop = Some(Arc::new(stop));
        self
    }

    /// As [`Options::on_event`]. The index's own listener then hears nothing of this job.
    pub fn on_event(mut self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> JobOptions {
        self.listener = Some(Arc::new(listener));
        self
    }

    /// Makes the job wait when others have taken M, where it would fail with
    /// [`OverBudget`](crate::ErrorKind::OverBudget). Its timeout and its stop end the wait.
    ///
    /// An unfinished iterator or batch holds memory. So a thread that has one of another job must not
    /// wait, since it would wait for itself.
    pub fn wait_for_memory(mut self, waits: bool) -> JobOptions {
        self.waits_for_memory = waits;
        self
    }
}

impl fmt::Debug for JobOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JobOptions")
            .field("timeout", &self.timeout)
            .field("waits_for_memory", &self.waits_for_memory)
            .finish_non_exhaustive()
    }
}
