//! Long calls. Each runs on a thread of its own, without the GIL, while the calling thread feeds it,
//! takes its results and watches for Ctrl-C.

use crate::errors::raise;
use crossbeam::channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender, bounded};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator, PyString};
use sbtree::{ErrorKind, Result};
use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(50);
/// Items cross between the threads in chunks of at most this many, and about this many bytes.
const CHUNK_ITEMS: usize = 1024;
const CHUNK_BYTES: usize = 256 << 10;

thread_local! {
    static OWN_STOP: OnceCell<Stop> = const { OnceCell::new() };
}

/// Tells a job to end at its next transfer.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    fn set(&self) {
        self.0.store(true, Relaxed);
    }

    /// For an open index, which several jobs may be using: whether this thread's has been stopped.
    pub fn is_set_here() -> bool {
        OWN_STOP.with(|own| own.get().is_some_and(Stop::is_set))
    }

    fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        OWN_STOP.with(|own| drop(own.set(self.clone())));
        work()
    }
}

/// A `str` as UTF-8, or `bytes` as they are.
pub fn bytes_of(value: &Bound<PyAny>) -> PyResult<Vec<u8>> {
    match value.cast::<PyString>() {
        Ok(text) => Ok(text.to_cow()?.as_bytes().to_vec()),
        Err(_) => Ok(value.cast::<PyBytes>()?.as_bytes().to_vec()),
    }
}

/// The next message; `None` once the other side has gone.
fn wait<T: Send>(py: Python, messages: &Receiver<T>) -> PyResult<Option<T>> {
    loop {
        match py.detach(|| messages.recv_timeout(POLL)) {
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            outcome => return Ok(outcome.ok()),
        }
    }
}

/// Runs `work` to its end, on the strings of `feed`. If that or a signal raises, the job is stopped first.
pub fn run<T: Send>(
    py: Python,
    feed: Option<Bound<PyIterator>>,
    work: impl FnOnce(Stop, &mut dyn Iterator<Item = Vec<u8>>) -> Result<T> + Send,
) -> PyResult<T> {
    let (stop, (send_chunk, chunks), (send_result, result)) =
        (Stop::default(), bounded(2), bounded(1));
    std::thread::scope(|scope| {
        let own = stop.clone();
        let job = scope.spawn(move || {
            drop(send_result.send(own.run(|| work(own.clone(), &mut chunks.into_iter().flatten()))))
        });
        let fed = feed.map_or(Ok(()), |feed| send_all(feed, &send_chunk));
        // The stop comes before the end of the input, or a broken input would be taken for whole.
        if fed.is_err() {
            stop.set();
        }
        drop(send_chunk);
        let outcome = fed.and_then(|()| wait(py, &result));
        stop.set();
        py.detach(|| job.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        outcome?.unwrap_or_else(|| Err(ErrorKind::Interrupted.into())).map_err(raise)
    })
}

fn send_all(mut feed: Bound<PyIterator>, chunks: &Sender<Vec<Vec<u8>>>) -> PyResult<()> {
    loop {
        let (mut chunk, mut bytes) = (Vec::new(), 0);
        while chunk.len() < CHUNK_ITEMS && bytes < CHUNK_BYTES {
            let Some(item) = feed.next() else { break };
            chunk.push(bytes_of(&item?)?);
            bytes += chunk[chunk.len() - 1].len();
        }
        let is_last = chunk.len() < CHUNK_ITEMS && bytes < CHUNK_BYTES;
        loop {
            feed.py().check_signals()?;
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

/// A job's results, an iterator over lists of rows. The job runs only a little ahead of its reader.
#[pyclass(frozen)]
pub struct Rows {
    chunks: Receiver<Result<Vec<Row>>>,
    stop: Stop,
}

impl Rows {
    pub fn of(work: impl FnOnce(Stop, Emit) -> Result<()> + Send + 'static) -> Rows {
        let ((send, chunks), stop) = (bounded(1), Stop::default());
        let own = stop.clone();
        std::thread::spawn(move || {
            let (mut chunk, mut cells) = (Vec::new(), 0);
            let mut emit = |row: Row| {
                cells += row.len();
                chunk.push(row);
                if cells < 4 * CHUNK_ITEMS {
                    return Ok(());
                }
                cells = 0;
                send.send(Ok(std::mem::take(&mut chunk))).map_err(|_| ErrorKind::Interrupted.into())
            };
            let outcome = own.run(|| work(own.clone(), &mut emit));
            let _ = send.send(outcome.map(|()| chunk));
        });
        Rows { chunks, stop }
    }
}

#[pymethods]
impl Rows {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python) -> PyResult<Option<Vec<Row>>> {
        wait(py, &self.chunks).inspect_err(|_| self.stop.set())?.transpose().map_err(raise)
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        self.stop.set();
    }
}
