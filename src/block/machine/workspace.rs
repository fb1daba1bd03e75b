//! The part of M that the jobs on one open store share: all but its cache.
//!
//! A call claims its share once, in one atomic step, and divides that. Large shares come from a pool
//! of seven eighths. Calls that find the pool spent get a small share of the last eighth, so none
//! has to wait for another: it may be running inside that one's callback. Shares only set sizes. The
//! [budget](super::budget) enforces the cap, and refuses a call if even small shares do not fit.
//!
//! A call also says how many lone [`Streams`] it keeps open. Their buffers are a fraction of M, not of
//! the share, so the pool is charged for them too, and they shrink with the share: see [`Share::context`].
//!
//! A job that has asked to wait does so before its first share, until the pool has room and so few
//! shares are out that the last eighth has two more for each. It never waits while it holds one, so
//! jobs cannot wait for each other in a circle.

use super::context::Context;
use super::sizes::LONE_STREAMS;
use crate::parallel::lock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

/// How many small shares the last eighth holds, if M is large enough.
const SMALL_SHARES: usize = 64;
/// No call keeps more streams open.
const MOST_STREAMS: usize = 6;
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

/// How many [stream buffers](Context::stream_buffer) a call holds at once, beside the bytes that it divides.
#[derive(Clone, Copy)]
pub struct Streams(pub usize);

/// A call's memory, given back when dropped.
pub struct Share {
    bytes: usize,
    stream_bytes: usize,
    context: Context,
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
    pub fn claim_up_to(&self, wanted: usize, streams: Streams) -> Share {
        self.claim(12 * self.0.context.block_size(), streams, |free| wanted.min(free / 4 * 3))
    }

    /// For a call that holds nothing else.
    pub fn claim_streams(&self, streams: Streams) -> Share {
        self.claim(0, streams, |_| 0)
    }

    /// For an analysis, whose caller may run queries while it reads the results.
    pub fn claim_most(&self, streams: Streams) -> Share {
        self.claim(self.least_for_sorting(), streams, |free| free / 4 * 3)
    }

    /// For an analysis that ends before its caller goes on.
    pub fn claim_all(&self, streams: Streams) -> Share {
        self.claim(self.least_for_sorting(), streams, |free| free)
    }

    fn least_for_sorting(&self) -> usize {
        (24 * self.0.context.block_size()).max(24 << 10)
    }

    /// A job that is stopped while it waits gets a small share, and fails at its next step.
    fn claim(
        &self,
        least: usize,
        Streams(streams): Streams,
        part_of: impl Fn(usize) -> usize,
    ) -> Share {
        assert!(streams <= MOST_STREAMS);
        let Claimant { pool, context, shares } = &*self.0;
        let reserve = pool.bytes / 8;
        let small_for = |least: usize| least.max(reserve / SMALL_SHARES).min(pool.bytes);
        let small = small_for(least);
        // The shares that a job claims within its first may be of any kind.
        let any_small = small_for(self.least_for_sorting()) + MOST_STREAMS * context.block_size();
        let free = |claims: &Claims| (7 * reserve).saturating_sub(claims.bytes);
        let must_wait = |claims: &Claims| {
            let is_full = free(claims) < any_small || 2 * any_small * (claims.shares + 1) > reserve;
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
        let free = free(&claims);
        let [wanted, alone] = [free, 7 * reserve].map(|free| part_of(free).max(small).max(1));
        // M shrinks as the share has, and further if the streams would take over a quarter of what is free.
        let scaled = (context.memory() as u128 * wanted as u128 / alone as u128) as usize;
        let affordable = (free / 4 * LONE_STREAMS).checked_div(streams).unwrap_or(scaled);
        let context = context.narrowed(scaled.min(affordable));
        let stream_bytes = streams * context.lone_stream_bytes();
        // Nobody needs the last eighth yet, so the streams of a call that is alone may lie there.
        let room = if claims.shares == 0 { pool.bytes } else { free };
        let bytes = wanted.min(room.saturating_sub(stream_bytes)).max(small);
        claims.bytes += bytes + stream_bytes;
        claims.shares += 1;
        shares.fetch_add(1, Relaxed);
        Share { bytes, stream_bytes, context, claimant: self.0.clone() }
    }
}

impl Share {
    /// The context for the call's work, whose streams are as large as the share has paid for.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// Gives back all but `bytes` and the streams.
    pub fn keep(&mut self, bytes: usize) {
        let spare = self.bytes.saturating_sub(bytes);
        self.bytes -= spare;
        self.give_back(spare, 0);
    }

    /// Gives back all but `bytes`, once the streams are closed.
    pub fn keep_without_streams(&mut self, bytes: usize) {
        self.bytes += std::mem::take(&mut self.stream_bytes);
        self.keep(bytes);
    }

    /// What the call may divide.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn give_back(&self, bytes: usize, shares: usize) {
        let pool = &self.claimant.pool;
        let mut claims = lock(&pool.claims);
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
        self.give_back(self.bytes + self.stream_bytes, 1);
    }
}
