//! Fault injection for tests: a disk that fills up at a chosen operation.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub struct Faults {
    allowed: u64,
    seen: AtomicU64,
}

impl Faults {
    /// Lets `allowed` operations pass and fails all later ones.
    pub fn after(allowed: u64) -> Arc<Faults> {
        Arc::new(Faults { allowed, seen: AtomicU64::new(0) })
    }

    pub fn operations(&self) -> u64 {
        self.seen.load(Relaxed)
    }

    pub fn before(&self, _action: &str, _path: &Path) -> io::Result<()> {
        match self.seen.fetch_add(1, Relaxed) < self.allowed {
            true => Ok(()),
            false => Err(io::ErrorKind::StorageFull.into()),
        }
    }
}
