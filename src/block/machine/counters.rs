//! What a job has cost. A phase's cost is the difference of two snapshots.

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

/// What some queries have cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct QueryCounts {
    pub node_reads: u64,
    pub text_reads: u64,
    pub document_reads: u64,
    pub cache_hits: u64,
    /// How often they had to wait for reads.
    pub rounds: u64,
}

impl QueryCounts {
    pub fn reads(&self) -> u64 {
        self.node_reads + self.text_reads + self.document_reads
    }

    pub fn add(&mut self, other: QueryCounts) {
        self.node_reads += other.node_reads;
        self.text_reads += other.text_reads;
        self.document_reads += other.document_reads;
        self.cache_hits += other.cache_hits;
        self.rounds += other.rounds;
    }
}

#[derive(Default)]
pub struct Counters {
    reads: AtomicU64,
    writes: AtomicU64,
    pub(in crate::block) input_bytes: AtomicU64,
    /// The number of queries so far, and their cost.
    queries: Mutex<(u64, QueryCounts)>,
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

    pub(super) fn count(&self, blocks: u64, is_write: bool) {
        if is_write { &self.writes } else { &self.reads }.fetch_add(blocks, Relaxed);
    }

    pub(super) fn record(&self, queries: u64, cost: QueryCounts) {
        let mut totals = lock(&self.queries);
        totals.0 += queries;
        totals.1.add(cost);
    }

    pub fn queries(&self) -> (u64, QueryCounts) {
        *lock(&self.queries)
    }

    /// Counts broken records and files of the input.
    pub fn count_skipped(&self, count: u64) {
        self.skipped.fetch_add(count, Relaxed);
    }

    pub fn skipped(&self) -> u64 {
        self.skipped.load(Relaxed)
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
