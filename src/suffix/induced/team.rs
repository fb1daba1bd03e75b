//! The threads of a sort in memory, and the array that they all write to.

use crate::error::Result;
use crate::parallel;
use std::sync::atomic::AtomicU32;

/// More tasks than this would only make the tables of their counts large.
const MOST_TASKS: usize = 256;

#[derive(Clone, Copy)]
pub struct Team {
    pub threads: usize,
    /// The fewest items that are worth a thread.
    pub grain: usize,
}

impl Team {
    /// The length of the tasks that `len` items are cut into.
    pub fn task_len(self, len: usize) -> usize {
        len.div_ceil(MOST_TASKS).max(self.grain / 2).max(1)
    }

    /// Does the `tasks` of `len` items in all, and gives their results in order.
    pub fn run<I, T: Send>(
        self,
        len: usize,
        tasks: impl Iterator<Item = I> + Send,
        work: impl Fn(I) -> T + Sync,
    ) -> Result<Vec<T>> {
        let threads = (len / self.grain).clamp(1, self.threads);
        parallel::share(0..threads, tasks, |_, task| Ok(work(task)))
    }
}

/// An array for threads that write to different, scattered slots.
pub fn shared(slots: &mut [u32]) -> &[AtomicU32] {
    // SAFETY: `AtomicU32` has the layout of `u32`, and the slice is borrowed exclusively.
    unsafe { &*(std::ptr::from_mut(slots) as *const [AtomicU32]) }
}
