//! A job on a machine, as one value that is passed down and is never global.
//!
//! The [`Machine`] has M, the disk and the open files, which all jobs share. The [`Job`] has what
//! belongs to one call. Files and streams keep the context that opened them, so a helper thread works
//! for the same job as the thread that started it.

use super::budget::{Buffer, Lease};
use super::counters::{Counters, QueryCounts};
use super::disk_use::DiskUse;
use super::job::{Job, Meter};
use super::shared::{self, Machine};
use crate::block::storage::directory::Directory;
use crate::block::streams::double_buffer::Background;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::options::{Io, JobOptions, Options, Transfer};
use crate::sys;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone)]
pub struct Context {
    machine: Arc<Machine>,
    job: Arc<Job>,
    /// Less than M for a call that runs beside others.
    most_memory: usize,
}

impl Context {
    /// A new machine and its first job. Temporary files go to `default_tmp_dir` unless the options name a folder.
    pub fn new(options: &Options, default_tmp_dir: &Path) -> Result<Context> {
        let machine = Arc::new(Machine::new(options, default_tmp_dir)?);
        Ok(Context { machine, job: Arc::new(Job::first(options.clone())), most_memory: usize::MAX })
    }

    /// A further job on the same machine, within this one.
    pub fn start_job(&self, options: JobOptions) -> Context {
        Context { job: Arc::new(Job::within(&self.job, options)), ..self.clone() }
    }

    /// The same job, for work that must size everything as if M were `memory`.
    pub(super) fn narrowed(&self, memory: usize) -> Context {
        let least = shared::least_memory(self.options().block_size) as usize;
        Context { most_memory: memory.max(least), ..self.clone() }
    }

    pub fn is_block_size(bytes: u64) -> bool {
        shared::is_block_size(bytes)
    }

    pub fn options(&self) -> &Options {
        &self.job.options
    }

    /// What this job has cost, with the jobs that it has started.
    pub fn counters(&self) -> &Counters {
        &self.job.counters
    }

    /// What the files of all jobs on this machine take.
    pub fn disk(&self) -> &DiskUse {
        &self.machine.disk
    }

    pub(super) fn waits_for_memory(&self) -> bool {
        self.job.waits_for_memory
    }

    pub fn tmp_dir(&self) -> &Path {
        &self.machine.tmp_dir
    }

    /// Fails now if the folder that the options name for temporary files is none.
    pub fn check_tmp_dir(&self) -> Result<()> {
        let Some(folder) = &self.options().tmp_dir else { return Ok(()) };
        // A scratch folder need not let its users list it.
        std::fs::metadata(folder.join(".")).map(drop).or_cannot("keep temporary files in", folder)
    }

    pub(in crate::block) fn local_directory(&self) -> Arc<dyn Directory> {
        self.machine.local.clone()
    }

    /// The threads that streams hand their transfers to, where the kernel does not work ahead itself.
    pub(in crate::block) fn background(&self) -> Option<&Background> {
        let Options { io, threads, thread_limit, is_repeatable, .. } = *self.options();
        let start = || {
            let wanted = (2 * self.workers(self.memory()))
                .clamp(4, 16)
                .min(thread_limit.saturating_sub(threads));
            // A read that is started ahead may be counted in either of two phases.
            (io == Io::Direct && !is_repeatable).then(|| Background::start(wanted))?
        };
        self.machine.background.get_or_init(start).as_ref().filter(|threads| threads.is_alive())
    }

    /// Fails unless `bytes` more on disk are within the limit that the options set.
    pub(in crate::block) fn check_growth(&self, bytes: u64) -> Result<()> {
        match self.options().max_disk.filter(|&limit| self.disk().bytes() + bytes > limit) {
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

    /// A salt that no other temporary stream of this machine has.
    pub(in crate::block) fn new_salt(&self) -> u32 {
        xxhash_rust::xxh3::xxh3_64(&self.machine.salts.fetch_add(1, Relaxed).to_le_bytes()) as u32
    }

    pub fn memory(&self) -> usize {
        (self.options().memory as usize - self.machine.withheld.load(Relaxed)).min(self.most_memory)
    }

    /// Makes M smaller for all later phases, by what an earlier one has left in the process for good.
    pub fn withhold(&self, bytes: usize) {
        self.machine.withheld.store(bytes, Relaxed);
    }

    pub fn block_size(&self) -> usize {
        self.options().block_size as usize
    }

    /// The part of M that nothing has leased.
    #[cfg(test)]
    pub fn available(&self) -> usize {
        self.machine.budget.available()
    }

    pub fn lease(&self, bytes: usize) -> Result<Lease> {
        self.machine.budget.lease(bytes).map_err(|refusal| self.explain(refusal))
    }

    pub fn buffer(&self, bytes: usize) -> Result<Buffer> {
        self.machine.budget.buffer(bytes).map_err(|refusal| self.explain(refusal))
    }

    /// A job that has given up waiting for memory fails for that reason.
    fn explain(&self, refusal: Error) -> Error {
        self.check_stop().err().unwrap_or(refusal)
    }

    /// Fails if the job has been told to stop, or its time is up.
    #[inline]
    pub fn check_stop(&self) -> Result<()> {
        self.job.check_stop()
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
    pub(in crate::block) fn attempt_even_if_stopped<T>(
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
    pub(in crate::block) fn count(&self, file: &Path, offset: u64, bytes: usize, is_write: bool) {
        let block = self.block_size() as u64;
        let blocks = offset.div_ceil(block)..(offset + bytes as u64).div_ceil(block);
        self.job.lineage().for_each(|job| job.counters.count(blocks.end - blocks.start, is_write));
        if let Some(tracer) = self.options().tracer.as_ref().filter(|_| !blocks.is_empty()) {
            tracer(Transfer { phase: self.counters().current_phase(), file, blocks, is_write });
        }
    }

    /// Adds to the job's queries, and to what they have cost.
    pub fn record(&self, queries: u64, cost: QueryCounts) {
        self.job.lineage().for_each(|job| job.counters.record(queries, cost));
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
        sys::host().trim_heap();
    }

    pub fn begin_phase(&self, name: &'static str) {
        self.trim_heap();
        self.counters().switch_phase(Some(name));
        self.advance(Meter::WHOLE.part(0.0));
    }

    /// Reports that the work which `meter` stands for is done.
    pub fn advance(&self, meter: Meter) {
        self.job.advance(meter);
    }

    /// Takes work that an earlier run did out of the whole, so that the time left is right.
    pub fn skip(&self, meter: Meter) {
        self.job.skip(meter);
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
        self.job.is_first_on(topic)
    }

    /// A context for tests, with the folder that holds its temporary files.
    #[cfg(test)]
    pub fn tiny(memory: u64, block_size: u64) -> (Context, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        let options = Options::new().memory(memory).block_size(block_size).threads(2);
        (Context::new(&options, folder.path()).unwrap(), folder)
    }
}
