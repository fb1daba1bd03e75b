//! The memory that decoders may hold, all layers of a file together.

use super::peek::flaw;
use crate::error::Result;
use crate::size::Size;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// What they may take of the 16 MiB beside M: the window of `xz -6` or `zstd -19`.
const BESIDE_M: u64 = 9 << 20;

#[derive(Clone)]
pub struct Allowance(Arc<Shared>);

struct Shared {
    share: u64,
    memory: u64,
    held: AtomicU64,
    has_refused: AtomicBool,
}

/// Given back when dropped.
pub struct Claim(Allowance, u64);

impl Allowance {
    /// A `share` of M, which is `memory`.
    pub fn new(share: u64, memory: u64) -> Allowance {
        Allowance(Arc::new(Shared { share, memory, held: 0.into(), has_refused: false.into() }))
    }

    pub fn free(&self) -> u64 {
        (self.0.share + BESIDE_M).saturating_sub(self.0.held.load(Relaxed))
    }

    /// The error says what M would be enough for `what`.
    pub fn claim(&self, bytes: u64, what: &str) -> Result<Claim> {
        let Shared { share, memory, held, has_refused } = &*self.0;
        if bytes <= self.free() {
            held.fetch_add(bytes, Relaxed);
            return Ok(Claim(self.clone(), bytes));
        }
        has_refused.store(true, Relaxed);
        let needed = bytes.saturating_add(held.load(Relaxed)) - BESIDE_M;
        // A share does not grow quite in proportion.
        let enough = needed as f64 * *memory as f64 / (*share).max(1) as f64 * 1.02;
        let enough = (enough as u64).div_ceil(1 << 20);
        let size = Size(bytes);
        Err(flaw(format!(
            "{size} of memory must be free for {what}: `memory` {enough}MiB is enough"
        )))
    }

    /// Whether a claim has failed. The file is not broken then, and must not be skipped.
    pub fn has_refused(&self) -> bool {
        self.0.has_refused.load(Relaxed)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.0.held.fetch_sub(self.1, Relaxed);
    }
}
