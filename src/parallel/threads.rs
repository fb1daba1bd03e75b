//! Fork and join, and a shared queue of tasks.

use crate::error::Result;
use std::ops::Range;
use std::sync::{Mutex, Once};
use std::thread::Builder;

/// Runs `work` on every item, each on a thread of its own, and gives the results in order.
pub fn each<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut items = items.into_iter();
    let Some(first) = items.next() else { return Ok(Vec::new()) };
    let work = &work;
    rethrow(crossbeam::scope(|scope| {
        let others: Vec<_> = items.map(|item| scope.spawn(move |_| work(item))).collect();
        let first = work(first);
        std::iter::once(first).chain(others.into_iter().map(|t| rethrow(t.join()))).collect()
    }))
}

/// Shares `tasks` among the `workers`, each of which takes the next when it is free.
/// The results come in the order of the tasks, and the first error stops all workers.
pub fn share<W: Send, I, T: Send>(
    workers: impl IntoIterator<Item = W>,
    tasks: impl Iterator<Item = I> + Send,
    work: impl Fn(&mut W, I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let results = Mutex::new(Vec::new());
    share_all(workers, tasks.enumerate(), |worker, (number, task)| {
        work(worker, task).map(|result| lock(&results).push((number, result)))
    })?;
    let mut results = std::mem::take(&mut *lock(&results));
    results.sort_unstable_by_key(|&(number, _)| number);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

/// As [`share`], for tasks without results, of which there may be any number.
pub fn share_all<W: Send, I>(
    workers: impl IntoIterator<Item = W>,
    tasks: impl Iterator<Item = I> + Send,
    work: impl Fn(&mut W, I) -> Result<()> + Sync,
) -> Result<()> {
    let queue = Mutex::new(Some(tasks));
    let take = || lock(&queue).as_mut()?.next();
    each(workers, |mut worker| {
        while let Some(task) = take() {
            work(&mut worker, task).inspect_err(|_| *lock(&queue) = None)?;
        }
        Ok(())
    })
    .map(drop)
}

/// Locks a mutex. Poison is ignored: the panic behind it is already on its way to the caller.
pub fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(|poison| poison.into_inner())
}

/// Continues a joined thread's panic on this thread.
pub fn rethrow<T>(joined: std::thread::Result<T>) -> T {
    joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// As [`each`], while this thread does something else `beside` it.
pub fn each_beside<I: Send, T: Send, U>(
    items: Vec<I>,
    work: impl Fn(I) -> Result<T> + Sync,
    beside: impl FnOnce() -> U,
) -> (Result<Vec<T>>, U) {
    rethrow(crossbeam::scope(|scope| {
        let others = scope.spawn(|_| each(items, &work));
        let own = beside();
        (rethrow(others.join()), own)
    }))
}

/// Cuts `range` into at most `count` consecutive parts, which differ in length by one at most.
pub fn even_parts(range: Range<u64>, count: usize) -> impl Iterator<Item = Range<u64>> + Send {
    let len = u128::from(range.end - range.start);
    let border = move |part: usize| range.start + (len * part as u128 / count as u128) as u64;
    (0..count).map(move |part| border(part)..border(part + 1)).filter(|part| !part.is_empty())
}

/// Shares `tasks` among `first` threads. Once a task calls its second argument, there are `most`.
pub fn share_growing<I>(
    first: usize,
    most: usize,
    tasks: impl Iterator<Item = I> + Send,
    work: impl Fn(I, &dyn Fn()) -> Result<()> + Sync,
) -> Result<()> {
    let queue = Mutex::new(Ok(tasks));
    let take = || lock(&queue).as_mut().ok()?.next();
    let run = |grow: &dyn Fn()| {
        while let Some(task) = take() {
            if let Err(error) = work(task, grow) {
                *lock(&queue) = Err(error);
            }
        }
    };
    let grown = Once::new();
    let (run, grown) = (&run, &grown);
    std::thread::scope(|scope| {
        // A thread that the system refuses only leaves more tasks for the others.
        let grow = move || {
            grown.call_once(|| {
                (first..most).for_each(|_| drop(Builder::new().spawn_scoped(scope, || run(&|| ()))))
            })
        };
        (1..first).for_each(|_| drop(Builder::new().spawn_scoped(scope, move || run(&grow))));
        run(&grow);
    });
    queue.into_inner().unwrap_or_else(|poison| poison.into_inner()).map(drop)
}
