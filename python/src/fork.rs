//! What a forked child may touch. It has none of its parent's other threads, so a lock or a channel
//! that one of them was using stays as it was for ever.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The forks between the module's import and this process. Unlike a process id, it is never the
/// same as an ancestor's, and reading it is no system call.
static GENERATION: AtomicU64 = AtomicU64::new(0);

/// Python's own fork hooks would be too late: it drops the other threads' objects before them.
pub fn count_forks() -> std::io::Result<()> {
    extern "C" fn in_child() {
        GENERATION.fetch_add(1, Relaxed);
    }
    // SAFETY: the handler is async-signal-safe, and Python never unloads an extension module.
    unsafe { sbtree::process::on_fork_in_child(in_child) }
}

/// A link to another thread. A forked child can neither use nor drop it.
pub struct ProcessBound<T> {
    value: Option<T>,
    generation: u64,
}

impl<T> ProcessBound<T> {
    pub fn new(value: T) -> Self {
        ProcessBound { value: Some(value), generation: GENERATION.load(Relaxed) }
    }

    pub fn get(&self) -> PyResult<&T> {
        self.value.as_ref().filter(|_| !self.is_inherited()).ok_or_else(inherited)
    }

    pub fn into_inner(mut self) -> PyResult<T> {
        let is_own = !self.is_inherited();
        self.value.take_if(|_| is_own).ok_or_else(inherited)
    }

    fn is_inherited(&self) -> bool {
        self.generation != GENERATION.load(Relaxed)
    }
}

impl<T> Drop for ProcessBound<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}

fn inherited() -> PyErr {
    PyRuntimeError::new_err(
        "an iterator or a call that began before a fork cannot go on in the child: start it again",
    )
}

/// A value with locks inside, which threads reach only through [`Shared::lend`]. So its reference
/// count tells a forked child whether any was using it, and keeps the child from dropping it if so.
pub struct Shared<T> {
    value: Arc<T>,
    generation: AtomicU64,
}

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Shared { value: Arc::new(value), generation: GENERATION.load(Relaxed).into() }
    }

    /// Whether this process may use the value: it is its own, or was idle at the fork.
    pub fn claim(&self) -> bool {
        let generation = GENERATION.load(Relaxed);
        if Arc::strong_count(&self.value) == 1 {
            self.generation.store(generation, Relaxed);
        }
        self.generation.load(Relaxed) == generation
    }

    pub fn lend(&self) -> PyResult<Arc<T>> {
        self.claim().then(|| self.value.clone()).ok_or_else(inherited)
    }
}
