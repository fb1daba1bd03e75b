//! Transfer counts. A phase's cost is the difference of two snapshots.

use crate::parallel::lock;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// Numbers of blocks moved. One transfer is B bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfers {
    /// Blocks read.
    pub reads: u64,
    /// Blocks written.
    pub writes: u64,
}

/// The cost of one phase of a build.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Phase {
    /// What the phase does, in a few words.
    pub name: &'static str,
    /// The blocks it moved.
    pub transfers: Transfers,
    /// Its wall-clock time.
    pub seconds: f64,
}

#[derive(Default)]
pub struct Counters {
    pub(super) reads: AtomicU64,
    pub(super) writes: AtomicU64,
    pub(super) input_bytes: AtomicU64,
    pub(super) temporary_files: AtomicU64,
    temp_bytes: AtomicU64,
    peak_temp_bytes: AtomicU64,
    /// What the job has added to files that stay.
    output_bytes: AtomicU64,
    skipped: AtomicU64,
    history: Mutex<History>,
}

#[derive(Default)]
struct History {
    finished: Vec<Phase>,
    current: Option<(&'static str, Transfers, Instant)>,
}

impl Counters {
    pub fn transfers(&self) -> Transfers {
        Transfers { reads: self.reads.load(Relaxed), writes: self.writes.load(Relaxed) }
    }

    /// Counts broken records and files of the input.
    pub fn count_skipped(&self, count: u64) {
        self.skipped.fetch_add(count, Relaxed);
    }

    pub fn skipped(&self) -> u64 {
        self.skipped.load(Relaxed)
    }

    pub fn temp_grew(&self, bytes: u64) {
        self.peak_temp_bytes.fetch_max(self.temp_bytes.fetch_add(bytes, Relaxed) + bytes, Relaxed);
    }

    pub fn temp_shrank(&self, bytes: u64) {
        self.temp_bytes.fetch_sub(bytes, Relaxed);
    }

    pub fn output_grew(&self, bytes: u64) {
        self.output_bytes.fetch_add(bytes, Relaxed);
    }

    pub fn output_bytes(&self) -> u64 {
        self.output_bytes.load(Relaxed)
    }

    /// Says that what was added since [`Counters::output_bytes`] gave `bytes` is being deleted.
    pub fn output_shrank_to(&self, bytes: u64) {
        self.output_bytes.store(bytes, Relaxed);
    }

    /// What the job's files take now.
    pub fn disk_bytes(&self) -> u64 {
        self.temp_bytes.load(Relaxed) + self.output_bytes.load(Relaxed)
    }

    pub fn peak_temp_bytes(&self) -> u64 {
        self.peak_temp_bytes.load(Relaxed)
    }

    pub fn current_phase(&self) -> &'static str {
        lock(&self.history).current.map_or("query", |(name, ..)| name)
    }

    /// Ends the current phase and starts `next`. Phases of one name add up.
    pub fn switch_phase(&self, next: Option<&'static str>) {
        let mut history = lock(&self.history);
        let now = self.transfers();
        let next = next.map(|name| (name, now, Instant::now()));
        let Some((name, before, start)) = std::mem::replace(&mut history.current, next) else {
            return;
        };
        let phases = &mut history.finished;
        let index = phases.iter().position(|phase| phase.name == name).unwrap_or_else(|| {
            phases.push(Phase { name, transfers: Transfers::default(), seconds: 0.0 });
            phases.len() - 1
        });
        phases[index].transfers.reads += now.reads - before.reads;
        phases[index].transfers.writes += now.writes - before.writes;
        phases[index].seconds += start.elapsed().as_secs_f64();
    }

    pub fn finish_phases(&self) -> Vec<Phase> {
        self.switch_phase(None);
        lock(&self.history).finished.clone()
    }
}
