//! The part of M that the jobs on one open store share: all but its cache.
//!
//! A call claims its share once, in one atomic step, and divides that. Large shares come from a pool
//! of seven eighths. Calls that find the pool spent get a small share of the last eighth, so none
//! has to wait for another: it may be running inside that one's callback. Shares only set sizes. The
//! [budget](super::budget) enforces the cap, and refuses a call if even small shares do not fit.
//!
//! A job that has asked to wait does so before its first share, until the pool has room and so few
//! shares are out that the last eighth has two more for each. It never waits while it holds one, so
//! jobs cannot wait for each other in a circle.

use super::context::Context;
use crate::parallel::lock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

/// How many small shares the last eighth holds, if M is large enough.
const SMALL_SHARES: usize = 64;
/// How often a job that waits asks whether it should stop.
const POLL: Duration = Duration::from_millis(10);

/// One job's access to the shared memory.
pub struct Workspace(Arc<Claimant>);

struct Claimant {
    pool: Arc<Pool>,
    context: Context,
    shares: AtomicUsize,
}

struct Pool {
    bytes: usize,
    claims: Mutex<Claims>,
    released: Condvar,
}

#[derive(Default)]
struct Claims {
    bytes: usize,
    shares: usize,
    waiting: usize,
}

/// A call's memory, given back when dropped.
pub struct Share {
    bytes: usize,
    /// What it would have been with no other call running.
    alone: usize,
    claimant: Arc<Claimant>,
}

impl Workspace {
    pub fn new(context: &Context, bytes: usize) -> Workspace {
        let pool = Pool { bytes, claims: Mutex::default(), released: Condvar::new() };
        Workspace::of(context, Arc::new(pool))
    }

    /// The same memory, for another job.
    pub fn for_job(&self, context: &Context) -> Workspace {
        Workspace::of(context, self.0.pool.clone())
    }

    fn of(context: &Context, pool: Arc<Pool>) -> Workspace {
        Workspace(Arc::new(Claimant {
            pool,
            context: context.clone(),
            shares: AtomicUsize::new(0),
        }))
    }

    /// For a query, which can use `wanted` and makes do with a few blocks.
    pub fn claim_up_to(&self, wanted: usize) -> Share {
        self.claim(12 * self.0.context.block_size(), |free| wanted.min(free / 4 * 3))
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
        (24 * self.0.context.block_size()).max(24 << 10)
    }

    /// A job that is stopped while it waits gets a small share, and fails at its next step.
    fn claim(&self, least: usize, part_of: impl Fn(usize) -> usize) -> Share {
        let Claimant { pool, context, shares } = &*self.0;
        let reserve = pool.bytes / 8;
        let small = least.max(reserve / SMALL_SHARES).min(pool.bytes);
        let free = |claims: &Claims| (7 * reserve).saturating_sub(claims.bytes);
        let must_wait = |claims: &Claims| {
            let is_full = free(claims) < small || 2 * small * (claims.shares + 1) > reserve;
            context.waits_for_memory() && shares.load(Relaxed) == 0 && claims.shares > 0 && is_full
        };
        let mut claims = lock(&pool.claims);
        let mut is_stopped = false;
        while must_wait(&claims) && !is_stopped {
            claims.waiting += 1;
            let woken = pool.released.wait_timeout(claims, POLL);
            // The user's callback must not run under the lock.
            drop(woken.unwrap_or_else(PoisonError::into_inner));
            is_stopped = context.check_stop().is_err();
            claims = lock(&pool.claims);
            claims.waiting -= 1;
        }
        let bytes = part_of(free(&claims)).max(small);
        claims.bytes += bytes;
        claims.shares += 1;
        shares.fetch_add(1, Relaxed);
        Share { bytes, alone: part_of(7 * reserve).max(small), claimant: self.0.clone() }
    }
}

impl Share {
    /// The context for the call's work. Streams take a fraction of M beside the share, so M shrinks as
    /// the share has, or a few calls at once would pass the cap.
    pub fn context(&self) -> Context {
        let whole = &self.claimant.context;
        let scaled = whole.memory() as u128 * self.bytes as u128 / self.alone.max(1) as u128;
        whole.narrowed(scaled as usize)
    }

    /// Gives back all but `bytes`.
    pub fn keep(&mut self, bytes: usize) {
        self.give_back(self.bytes.saturating_sub(bytes), 0);
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn give_back(&mut self, bytes: usize, shares: usize) {
        let pool = &self.claimant.pool;
        let mut claims = lock(&pool.claims);
        self.bytes -= bytes;
        claims.bytes -= bytes;
        claims.shares -= shares;
        self.claimant.shares.fetch_sub(shares, Relaxed);
        if claims.waiting > 0 {
            pool.released.notify_one();
        }
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.give_back(self.bytes, 1);
    }
}
