//! Long calls. Each runs on a thread of its own, without the GIL, while the calling thread feeds it,
//! takes its results and notices, and watches for Ctrl-C.

use crate::errors::raise;
use crate::fork::ProcessBound;
use crate::notices::Notices;
use crossbeam::channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender, bounded};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator, PyString};
use sbtree::{ErrorKind, Index, JobOptions, Options, Result};
use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(50);
/// Items cross between the threads in chunks of at most this many, and about this many bytes.
const CHUNK_ITEMS: usize = 1024;
const CHUNK_BYTES: usize = 256 << 10;

/// Tells a job to end at its next transfer.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn governing(self, options: Options) -> Options {
        options.stop_when(move || self.is_set())
    }

    /// `index` for the one job that this stops.
    pub fn job_on(self, index: &Index) -> Result<Index> {
        index.job(JobOptions::new().stop_when(move || self.is_set()))
    }

    fn set(&self) {
        self.0.store(true, Relaxed);
    }
}

/// A `str` as UTF-8, or `bytes` as they are.
pub fn bytes_of(value: &Bound<PyAny>) -> PyResult<Vec<u8>> {
    match value.cast::<PyString>() {
        Ok(text) => Ok(text.to_cow()?.as_bytes().to_vec()),
        Err(_) => Ok(value.cast::<PyBytes>()?.as_bytes().to_vec()),
    }
}

/// What the calling thread does every [`POLL`] and at a job's end. An error stops the job.
pub type Watch<'a> = &'a dyn Fn() -> PyResult<()>;

/// The next message; `None` once the other side has gone.
fn wait<T: Send>(
    py: Python,
    messages: &ProcessBound<Receiver<T>>,
    watch: Watch,
) -> PyResult<Option<T>> {
    loop {
        let messages = messages.get()?;
        match py.detach(|| messages.recv_timeout(POLL)) {
            Err(RecvTimeoutError::Timeout) => watch().and_then(|()| py.check_signals())?,
            outcome => return Ok(outcome.ok()),
        }
    }
}

/// Runs `work` to its end, on the strings of `feed`. If that, `watch` or a signal raises, the job is
/// stopped first.
pub fn run<T: Send + 'static>(
    py: Python,
    feed: Option<Bound<PyIterator>>,
    watch: Watch,
    work: impl FnOnce(Stop, &mut dyn Iterator<Item = Vec<u8>>) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let stop = Stop::default();
    let (send_chunk, chunks) = bounded(2);
    let (send_result, result) = bounded(1);
    let own = stop.clone();
    // `feed` may fork. A scoped thread would keep the child from ever leaving this function.
    let job = ProcessBound::new(std::thread::spawn(move || {
        drop(send_result.send(work(own, &mut chunks.into_iter().flatten())))
    }));
    let send_chunk = ProcessBound::new(send_chunk);
    let result = ProcessBound::new(result);

    let fed = feed.map_or(Ok(()), |feed| send_all(feed, &send_chunk, watch));
    // The stop comes before the end of the input, or a broken input would be taken for whole.
    if fed.is_err() {
        stop.set();
    }
    drop(send_chunk);
    let outcome = fed.and_then(|()| wait(py, &result, watch));
    stop.set();
    let job = match job.into_inner() {
        Ok(job) => job,
        Err(inherited) => return outcome.and(Err(inherited)),
    };
    py.detach(|| job.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    let watched = watch();
    let value = outcome?.unwrap_or_else(|| Err(ErrorKind::Interrupted.into())).map_err(raise)?;
    watched.map(|()| value)
}

fn send_all(
    mut feed: Bound<PyIterator>,
    chunks: &ProcessBound<Sender<Vec<Vec<u8>>>>,
    watch: Watch,
) -> PyResult<()> {
    loop {
        let mut chunk = Vec::new();
        let mut bytes = 0;
        while chunk.len() < CHUNK_ITEMS && bytes < CHUNK_BYTES {
            let Some(item) = feed.next() else { break };
            chunk.push(bytes_of(&item?)?);
            bytes += chunk[chunk.len() - 1].len();
        }
        let is_last = chunk.len() < CHUNK_ITEMS && bytes < CHUNK_BYTES;
        loop {
            feed.py().check_signals()?;
            let chunks = chunks.get()?;
            watch()?;
            match feed.py().detach(|| chunks.send_timeout(chunk, POLL)) {
                Err(SendTimeoutError::Timeout(unsent)) => chunk = unsent,
                Ok(()) if !is_last => break,
                // A job that has stopped listening has an error to tell.
                _ => return Ok(()),
            }
        }
    }
}

#[derive(IntoPyObject)]
pub enum Cell {
    Number(u64),
    Bytes(Vec<u8>),
}

pub type Row = Vec<Cell>;
pub type Emit<'a> = &'a mut dyn FnMut(Row) -> Result<()>;

/// A job's results, an iterator over rows. The job runs only a little ahead of its reader.
#[pyclass(frozen)]
pub struct Rows {
    chunks: ProcessBound<Receiver<Result<Vec<Row>>>>,
    /// Locked only under the GIL, and so never at a fork.
    received: Mutex<VecDeque<Row>>,
    notices: Notices,
    stop: Stop,
}

impl Rows {
    pub fn of(
        notices: Notices,
        work: impl FnOnce(Stop, Emit) -> Result<()> + Send + 'static,
    ) -> Rows {
        let (send, chunks) = bounded(1);
        let stop = Stop::default();
        let own = stop.clone();
        std::thread::spawn(move || {
            let mut chunk = Vec::new();
            let mut cells = 0;
            let mut emit = |row: Row| {
                let weight = |cell: &Cell| {
                    if let Cell::Bytes(bytes) = cell { 1 + bytes.len() / 256 } else { 1 }
                };
                cells += row.iter().map(weight).sum::<usize>();
                chunk.push(row);
                if cells < 4 * CHUNK_ITEMS {
                    return Ok(());
                }
                cells = 0;
                send.send(Ok(std::mem::take(&mut chunk))).map_err(|_| ErrorKind::Interrupted.into())
            };
            let outcome = work(own, &mut emit);
            let _ = send.send(outcome.map(|()| chunk));
        });
        Rows { chunks: ProcessBound::new(chunks), received: Mutex::default(), notices, stop }
    }

    fn received(&self) -> MutexGuard<'_, VecDeque<Row>> {
        self.received.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Rows {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python) -> PyResult<Option<Row>> {
        loop {
            // A forked child fails at its first row, not wherever a chunk happens to end.
            self.chunks.get()?;
            if let Some(row) = self.received().pop_front() {
                return Ok(Some(row));
            }
            let log = || self.notices.log(py);
            let chunk = wait(py, &self.chunks, &log).inspect_err(|_| self.stop.set())?;
            log()?;
            let Some(chunk) = chunk else { return Ok(None) };
            self.received().extend(chunk.map_err(raise)?);
        }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        self.stop.set();
    }
}
