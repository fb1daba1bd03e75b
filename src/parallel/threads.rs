//! Fork and join, and a shared queue of tasks.
//!
//! Starting a thread is much code, so only functions that are not generic do it.

use crate::error::Result;
use std::ops::Range;
use std::sync::{Mutex, Once};
use std::thread::Builder;

type Work<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Does each of the `others` on a new thread, and `own` on this one.
fn fork_and_join(others: Vec<Work>, own: Box<dyn FnOnce() + '_>) {
    std::thread::scope(|scope| {
        let threads = Vec::from_iter(others.into_iter().map(|work| scope.spawn(work)));
        own();
        threads.into_iter().for_each(|thread| rethrow(thread.join()));
    });
}

/// Runs `work` on every item, each on a thread of its own, and gives the results in order.
pub fn each<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut slots = Vec::new();
    for item in items {
        slots.push((Some(item), None));
    }
    let (mut works, work) = (Vec::<Work>::new(), &work);
    for (item, result) in &mut slots {
        let item = item.take();
        works.push(Box::new(move || *result = item.map(work)));
    }
    if let Some(first) = (!works.is_empty()).then(|| works.remove(0)) {
        fork_and_join(std::mem::take(&mut works), first);
    }
    drop(works);
    let mut results = Vec::with_capacity(slots.len());
    for (_, result) in slots {
        results.extend(result.transpose()?);
    }
    Ok(results)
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
        let result = work(worker, task)?;
        let mut results = lock(&results);
        let len = results.len().max(number + 1);
        results.resize_with(len, || None);
        results[number] = Some(result);
        Ok(())
    })?;
    Ok(std::mem::take(&mut *lock(&results)).into_iter().flatten().collect())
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
    let (mut results, mut own) = (Ok(Vec::new()), None);
    let others: Work = Box::new(|| results = each(items, &work));
    fork_and_join(vec![others], Box::new(|| own = Some(beside())));
    (results, own.expect("this thread has done its part"))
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
    run_growing(first, most, &run);
    queue.into_inner().unwrap_or_else(|poison| poison.into_inner()).map(drop)
}

type Grow<'a> = &'a dyn Fn();

fn run_growing(first: usize, most: usize, run: &(dyn Fn(Grow) + Sync)) {
    let grown = &Once::new();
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
}
