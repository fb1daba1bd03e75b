//! The machine of the I/O model, as one value that is passed down: M, B, threads and counters.

use super::budget::{Budget, Buffer, Lease};
use super::counters::Counters;
use super::descriptors::Descriptors;
use super::relay::Background;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::options::{Event, Io, Options, Transfer};
use crate::parallel::lock;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock};

/// Enough for every stream of the widest phase to have a block.
const LEAST_BLOCKS: u64 = 32;
const LEAST_MEMORY: u64 = 32 << 10;
/// Longer requests gain little from a disk, and their buffers fall out of the processor's cache.
const LONGEST_REQUEST: usize = 256 << 10;
/// No kernel joins direct requests, and one of 1 MiB moves three times as fast as eight of 128 KiB. A stream
/// has two such halves.
const LONGEST_DIRECT_REQUEST: usize = 2 << 20;
/// Progress is summed in integers of this many steps, so that threads can add to it.
const PROGRESS_STEPS: f64 = (1u64 << 50) as f64;

/// The second field is the smaller M of a job that runs beside others.
#[derive(Clone)]
pub struct Context(Arc<Shared>, Option<usize>);

struct Shared {
    options: Options,
    tmp_dir: PathBuf,
    budget: Arc<Budget>,
    withheld: AtomicUsize,
    counters: Counters,
    progress: AtomicU64,
    skipped: AtomicU64,
    descriptors: Descriptors,
    background: OnceLock<Option<Background>>,
    salts: AtomicU64,
    /// The topics of the notices that are given only once.
    noticed: Mutex<Vec<&'static str>>,
}

impl Context {
    /// Checks the options. Temporary files go to `default_tmp_dir` unless they name a folder.
    pub fn new(options: &Options, default_tmp_dir: &Path) -> Result<Context> {
        let Options { memory, block_size, threads, .. } = *options;
        if !Context::is_block_size(block_size) {
            let detail = format!(
                "the block size must be a power of two from 512 to 1 MiB, not {block_size}"
            );
            return Err(Error::invalid(detail));
        }
        let least = LEAST_MEMORY.max(LEAST_BLOCKS * block_size);
        if memory < least {
            return Err(ErrorKind::MemoryTooSmall { memory, least, block_size }.into());
        }
        if threads == 0 {
            return Err(Error::invalid("the number of threads must be at least 1"));
        }
        let shared = Shared {
            options: options.clone(),
            tmp_dir: options.tmp_dir.clone().unwrap_or_else(|| default_tmp_dir.to_owned()),
            budget: Budget::new(memory as usize, threads),
            withheld: AtomicUsize::new(0),
            counters: Counters::default(),
            progress: AtomicU64::new(0),
            skipped: AtomicU64::new(0),
            descriptors: Descriptors::new(),
            background: OnceLock::new(),
            salts: AtomicU64::new(0),
            noticed: Mutex::default(),
        };
        Ok(Context(Arc::new(shared), None))
    }

    /// The same budget and counters, for a job that must size everything as if M were `memory`.
    pub(super) fn narrowed(&self, memory: usize) -> Context {
        let least = LEAST_MEMORY.max(LEAST_BLOCKS * self.options().block_size);
        Context(self.0.clone(), Some(memory.max(least as usize)))
    }

    pub fn is_block_size(bytes: u64) -> bool {
        bytes.is_power_of_two() && (512..=1 << 20).contains(&bytes)
    }

    pub fn options(&self) -> &Options {
        &self.0.options
    }

    pub fn counters(&self) -> &Counters {
        &self.0.counters
    }

    pub fn tmp_dir(&self) -> &Path {
        &self.0.tmp_dir
    }

    /// Fails now if the folder that the options name for temporary files is none.
    pub fn check_tmp_dir(&self) -> Result<()> {
        let Some(folder) = &self.options().tmp_dir else { return Ok(()) };
        // A scratch folder need not let its users list it.
        std::fs::metadata(folder.join(".")).map(drop).or_cannot("keep temporary files in", folder)
    }

    pub(super) fn descriptors(&self) -> &Descriptors {
        &self.0.descriptors
    }

    /// The threads that streams hand their transfers to, where the kernel does not work ahead itself.
    pub(super) fn background(&self) -> Option<&Background> {
        let Options { io, threads, thread_limit, is_repeatable, .. } = *self.options();
        let start = || {
            let wanted = (2 * self.workers(self.memory()))
                .clamp(4, 16)
                .min(thread_limit.saturating_sub(threads));
            // A read that is started ahead may be counted in either of two phases.
            (io == Io::Direct && !is_repeatable).then(|| Background::start(wanted))?
        };
        self.0.background.get_or_init(start).as_ref().filter(|threads| threads.is_alive())
    }

    /// Fails unless `bytes` more on disk are within the limit that the options set.
    pub(super) fn check_growth(&self, bytes: u64) -> Result<()> {
        match self.options().max_disk.filter(|&limit| self.counters().disk_bytes() + bytes > limit)
        {
            Some(limit) => Err(ErrorKind::OverDiskLimit { needed: None, limit }.into()),
            None => Ok(()),
        }
    }

    /// Fails if the options forbid taking `needed` bytes of disk.
    pub fn check_disk_limit(&self, needed: u64) -> Result<()> {
        match self.options().max_disk.filter(|&limit| needed > limit) {
            Some(limit) => Err(ErrorKind::OverDiskLimit { needed: Some(needed), limit }.into()),
            None => Ok(()),
        }
    }

    /// A salt that no other temporary stream of this job has.
    pub(super) fn new_salt(&self) -> u32 {
        xxhash_rust::xxh3::xxh3_64(&self.0.salts.fetch_add(1, Relaxed).to_le_bytes()) as u32
    }

    pub fn memory(&self) -> usize {
        let whole = self.options().memory as usize - self.0.withheld.load(Relaxed);
        self.1.map_or(whole, |own| own.min(whole))
    }

    /// Makes M smaller for all later phases, by what an earlier one has left in the process for good.
    pub fn withhold(&self, bytes: usize) {
        self.0.withheld.store(bytes, Relaxed);
    }

    pub fn block_size(&self) -> usize {
        self.options().block_size as usize
    }

    /// The part of M that nothing has leased.
    #[cfg(test)]
    pub fn available(&self) -> usize {
        self.0.budget.available()
    }

    /// How many threads should share `memory`. Each more shortens the runs and narrows the
    /// merge, so past two a thread must have 8 MiB.
    pub fn workers(&self, memory: usize) -> usize {
        let least = (LEAST_BLOCKS as usize * 3 / 4 * self.block_size()).max(24 << 10);
        #[cfg(test)]
        if self.options().has_small_workers {
            return (memory / least).clamp(1, self.options().threads);
        }
        (memory / least).min((memory >> 23).max(2)).clamp(1, self.options().threads)
    }

    /// How many threads should share `memory` in a phase that gains nothing from a small one.
    pub fn roomy_workers(&self, memory: usize) -> usize {
        if self.options().is_repeatable {
            return 1;
        }
        #[cfg(test)]
        if self.options().has_small_workers {
            return (memory / (64 * self.block_size())).clamp(1, self.options().threads);
        }
        (memory / (64 * self.block_size()).max(7 << 20)).clamp(1, self.options().threads)
    }

    pub fn lease(&self, bytes: usize) -> Result<Lease> {
        self.0.budget.lease(bytes)
    }

    pub fn buffer(&self, bytes: usize) -> Result<Buffer> {
        self.0.budget.buffer(bytes)
    }

    /// The size of a stream's buffer that may take `share` bytes: whole blocks, at least one.
    pub fn stream_bytes(&self, share: usize) -> usize {
        self.whole_blocks(share.min(LONGEST_REQUEST))
    }

    /// As [`Context::stream_bytes`], but longer with direct I/O. Transfers must not depend on the back end,
    /// so it is for streams that run to their end, and no other size may follow from it.
    pub fn bulk_bytes(&self, share: usize) -> usize {
        match self.options().io {
            Io::Direct => self.bulk_room(share),
            _ => self.stream_bytes(share),
        }
    }

    /// The most that [`Context::bulk_bytes`] gives on any back end.
    pub fn bulk_room(&self, share: usize) -> usize {
        self.whole_blocks(share.min(LONGEST_DIRECT_REQUEST))
    }

    fn whole_blocks(&self, bytes: usize) -> usize {
        (bytes / self.block_size()).max(1) * self.block_size()
    }

    /// The size of a lone stream's buffer, which is a small part of M.
    pub fn lone_stream_bytes(&self) -> usize {
        self.stream_bytes(self.memory() / 64)
    }

    pub fn stream_buffer(&self) -> Result<Buffer> {
        self.buffer(self.lone_stream_bytes())
    }

    /// Buffers for `count` streams that share `memory`.
    pub fn stream_buffers(&self, count: usize, memory: usize) -> Result<Vec<Buffer>> {
        let size = self.bulk_bytes(memory / count.max(1));
        Ok(self.buffer(size * count)?.split(size))
    }

    /// How many streams, at least two, can be open at once in `memory`.
    pub fn fan(&self, memory: usize) -> usize {
        // Each stream has some 600 bytes of state beside its buffer. So there are few thousand in all,
        // or their buffers are large beside that.
        let least = (self.memory() >> 12).min(4 << 10).max((self.memory() >> 15).min(16 << 10));
        let least = least.max(self.block_size());
        (memory / least).clamp(2, 4096)
    }

    /// Fails if the job has been told to stop.
    pub fn check_stop(&self) -> Result<()> {
        match self.options().stop.as_ref().is_some_and(|stop| stop()) {
            true => Err(ErrorKind::Interrupted.into()),
            false => Ok(()),
        }
    }

    /// Does one operation on a file, unless the job has been told to stop.
    pub fn attempt<T>(
        &self,
        action: &'static str,
        path: &Path,
        work: impl FnOnce() -> io::Result<T>,
    ) -> Result<T> {
        self.check_stop()?;
        self.attempt_even_if_stopped(action, path, work)
    }

    /// Does one operation of cleaning up. Tests inject their faults here.
    pub(super) fn attempt_even_if_stopped<T>(
        &self,
        action: &'static str,
        path: &Path,
        work: impl FnOnce() -> io::Result<T>,
    ) -> Result<T> {
        #[cfg(test)]
        if let Some(faults) = &self.options().faults {
            faults.before_operation().or_cannot(action, path)?;
        }
        work().or_cannot(action, path)
    }

    /// Counts the transfer of `bytes` from `offset` of a file. Every transfer passes here.
    pub(super) fn count(&self, file: &Path, offset: u64, bytes: usize, is_write: bool) {
        let counters = self.counters();
        let block = self.block_size() as u64;
        let blocks = offset.div_ceil(block)..(offset + bytes as u64).div_ceil(block);
        if is_write { &counters.writes } else { &counters.reads }
            .fetch_add(blocks.end - blocks.start, Relaxed);
        if let Some(tracer) = self.options().tracer.as_ref().filter(|_| !blocks.is_empty()) {
            tracer(Transfer { phase: counters.current_phase(), file, blocks, is_write });
        }
    }

    /// Makes an open file durable.
    pub fn sync(&self, file: &File, path: &Path) -> Result<()> {
        #[cfg(test)]
        if let Some(faults) = &self.options().faults {
            return self.attempt("sync", path, || Ok(())).map(|()| faults.sync(path));
        }
        self.attempt("sync", path, || file.sync_all())
    }

    /// What a decompressor, libsais or a leased list has freed must leave the process too.
    pub fn trim_heap(&self) {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: the call has no preconditions.
        unsafe {
            libc::malloc_trim(0)
        };
    }

    pub fn begin_phase(&self, name: &'static str) {
        self.trim_heap();
        self.counters().switch_phase(Some(name));
        self.advance(Meter(0.0));
    }

    /// Reports that the work which `meter` stands for is done.
    pub fn advance(&self, meter: Meter) {
        if let Some(listener) = &self.options().listener {
            let steps = (meter.0 * PROGRESS_STEPS) as u64;
            let done = (self.0.progress.fetch_add(steps, Relaxed) + steps) as f64
                / (PROGRESS_STEPS - self.0.skipped.load(Relaxed) as f64);
            listener(Event::Progress {
                phase: self.counters().current_phase(),
                done: done.min(1.0),
            });
        }
    }

    /// Takes work that an earlier run did out of the whole, so that the time left is right.
    pub fn skip(&self, meter: Meter) {
        self.0.skipped.fetch_add((meter.0 * PROGRESS_STEPS) as u64, Relaxed);
    }

    pub fn notice(&self, message: &str) {
        self.options().notice(message);
    }

    /// Gives a notice, unless one on this topic has been given.
    pub fn notice_once(&self, topic: &'static str, message: &str) {
        if self.is_first_on(topic) {
            self.notice(message);
        }
    }

    /// Whether a topic comes up for the first time.
    pub fn is_first_on(&self, topic: &'static str) -> bool {
        let mut noticed = lock(&self.0.noticed);
        let is_first = !noticed.contains(&topic);
        noticed.extend(is_first.then_some(topic));
        is_first
    }

    /// A context for tests, with the folder that holds its temporary files.
    #[cfg(test)]
    pub fn tiny(memory: u64, block_size: u64) -> (Context, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        let options = Options::new().memory(memory).block_size(block_size).threads(2);
        (Context::new(&options, folder.path()).unwrap(), folder)
    }
}

/// A share of a whole job, for progress. A stage hands parts of its share to its steps.
#[derive(Clone, Copy)]
pub struct Meter(f64);

impl Meter {
    pub const WHOLE: Meter = Meter(1.0);

    pub fn part(self, fraction: f64) -> Meter {
        Meter(self.0 * fraction)
    }

    /// The share of `count` items out of `total`.
    pub fn items(self, count: u64, total: u64) -> Meter {
        self.part(count as f64 / total.max(1) as f64)
    }
}
