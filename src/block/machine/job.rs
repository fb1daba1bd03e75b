//! One call's own state: when it must stop, whom it tells, and what it has cost.

use super::counters::Counters;
use crate::error::{ErrorKind, Result};
use crate::options::{Event, JobOptions, Options};
use crate::parallel::lock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// Progress is summed in integers of this many steps, so that threads can add to it.
const PROGRESS_STEPS: f64 = (1u64 << 50) as f64;

pub struct Job {
    /// Those of its machine, with its own listener and stop.
    pub options: Options,
    deadline: Option<Instant>,
    pub waits_for_memory: bool,
    /// The job that started it, which is charged with its cost too and whose end is its end.
    parent: Option<Arc<Job>>,
    pub counters: Counters,
    progress: AtomicU64,
    skipped_progress: AtomicU64,
    /// The topics of the notices that are given only once.
    noticed: Mutex<Vec<&'static str>>,
}

impl Job {
    /// A machine's first job: a build, or all that is asked of an open store.
    pub fn first(options: Options) -> Job {
        Job {
            options,
            deadline: None,
            waits_for_memory: false,
            parent: None,
            counters: Counters::default(),
            progress: AtomicU64::new(0),
            skipped_progress: AtomicU64::new(0),
            noticed: Mutex::default(),
        }
    }

    pub fn within(parent: &Arc<Job>, own: JobOptions) -> Job {
        let JobOptions { timeout, stop, listener, waits_for_memory } = own;
        let listener = listener.or_else(|| parent.options.listener.clone());
        Job {
            deadline: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            waits_for_memory,
            parent: Some(parent.clone()),
            ..Job::first(Options { stop, listener, ..parent.options.clone() })
        }
    }

    /// This job, then those that started it.
    #[inline]
    pub fn lineage(&self) -> impl Iterator<Item = &Job> {
        std::iter::successors(Some(self), |job| job.parent.as_deref())
    }

    #[inline]
    pub fn check_stop(&self) -> Result<()> {
        self.lineage().try_for_each(|job| {
            if job.options.stop.as_ref().is_some_and(|stop| stop()) {
                return Err(ErrorKind::Interrupted.into());
            }
            match job.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                true => Err(ErrorKind::TimedOut.into()),
                false => Ok(()),
            }
        })
    }

    pub fn advance(&self, meter: Meter) {
        if let Some(listener) = &self.options.listener {
            let done = self.progress.fetch_add(meter.steps(), Relaxed) + meter.steps();
            let whole = PROGRESS_STEPS - self.skipped_progress.load(Relaxed) as f64;
            let phase = self.counters.current_phase();
            listener(Event::Progress { phase, done: (done as f64 / whole).min(1.0) });
        }
    }

    pub fn skip(&self, meter: Meter) {
        self.skipped_progress.fetch_add(meter.steps(), Relaxed);
    }

    /// Whether its listener has yet to hear of this topic, which it is now taken to have.
    pub fn is_first_on(&self, topic: &'static str) -> bool {
        let shares_listener =
            |parent: &&Job| match (&parent.options.listener, &self.options.listener) {
                (Some(theirs), Some(own)) => Arc::ptr_eq(theirs, own),
                _ => false,
            };
        let teller = self.lineage().take_while(shares_listener).last().unwrap_or(self);
        let mut noticed = lock(&teller.noticed);
        let is_first = !noticed.contains(&topic);
        noticed.extend(is_first.then_some(topic));
        is_first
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

    fn steps(self) -> u64 {
        (self.0 * PROGRESS_STEPS) as u64
    }
}
