//! The part of M that the jobs on one open store share: all but its cache.
//!
//! A job claims its share once, in one atomic step, and divides that. Large shares come from a pool
//! of seven eighths. Jobs that find the pool spent get a small share of the last eighth, so none
//! waits for another: it may be running inside that one's callback. Shares only set sizes. The
//! [budget](super::budget) enforces the cap, and refuses a job if even small shares do not fit.

use super::cache::Cache;
use super::context::Context;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// How many small shares the last eighth holds, if M is large enough.
const SMALL_SHARES: usize = 64;

pub struct Workspace {
    bytes: usize,
    block_size: usize,
    claimed: Arc<AtomicUsize>,
}

/// A job's memory, given back when dropped.
pub struct Share {
    bytes: usize,
    /// What it would have been with no other job running.
    alone: usize,
    claimed: Arc<AtomicUsize>,
}

impl Workspace {
    pub fn beside(context: &Context, cache: &Cache) -> Workspace {
        Workspace::new(context, context.memory() - cache.bytes())
    }

    pub fn new(context: &Context, bytes: usize) -> Workspace {
        Workspace { bytes, block_size: context.block_size(), claimed: Arc::default() }
    }

    /// For a query, which can use `wanted` and makes do with a few blocks.
    pub fn claim_up_to(&self, wanted: usize) -> Share {
        self.claim(12 * self.block_size, |free| wanted.min(free / 4 * 3))
    }

    /// For an analysis, whose caller may run queries while it reads the results.
    pub fn claim_most(&self) -> Share {
        self.claim(self.least_for_sorting(), |free| free / 4 * 3)
    }

    /// For an analysis that ends before its caller goes on.
    pub fn claim_all(&self) -> Share {
        self.claim(self.least_for_sorting(), |free| free)
    }

    fn least_for_sorting(&self) -> usize {
        (24 * self.block_size).max(24 << 10)
    }

    fn claim(&self, least: usize, part_of: impl Fn(usize) -> usize) -> Share {
        let pool = self.bytes / 8 * 7;
        let small = least.max(self.bytes / 8 / SMALL_SHARES).min(self.bytes);
        let size = |claimed: usize| part_of(pool.saturating_sub(claimed)).max(small);
        let update =
            self.claimed.fetch_update(Relaxed, Relaxed, |claimed| Some(claimed + size(claimed)));
        let (Ok(before) | Err(before)) = update;
        Share { bytes: size(before), alone: size(0), claimed: self.claimed.clone() }
    }
}

impl Share {
    /// The context for the job's work. Streams take a fraction of M beside the share, so M shrinks as
    /// the share has, or a few jobs at once would pass the cap.
    pub fn context(&self, whole: &Context) -> Context {
        let scaled = whole.memory() as u128 * self.bytes as u128 / self.alone.max(1) as u128;
        whole.narrowed(scaled as usize)
    }

    /// Gives back all but `bytes`.
    pub fn keep(&mut self, bytes: usize) {
        let returned = self.bytes.saturating_sub(bytes);
        self.claimed.fetch_sub(returned, Relaxed);
        self.bytes -= returned;
    }
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.claimed.fetch_sub(self.bytes, Relaxed);
    }
}
