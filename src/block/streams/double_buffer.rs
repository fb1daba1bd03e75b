//! Transfers that go on while their stream's owner computes.
//!
//! The kernel does that for buffered files. With direct I/O, a stream halves its buffer and works in
//! one half while a background thread moves the other, so it holds and counts what it would without.

use crate::block::machine::budget::Buffer;
use crate::error::Result;
use crossbeam::channel::{self, Receiver, Sender};

/// Below this, handing a request over costs as much as waiting for it.
const LEAST_HALF: usize = 16 << 10;

type Request = Box<dyn FnOnce() + Send>;

/// Threads that only wait for the disk. They end with the last clone.
#[derive(Clone)]
pub struct Background {
    requests: Sender<Request>,
    process: u32,
}

impl Background {
    /// `None` if the system grants no thread.
    pub fn start(threads: usize) -> Option<Background> {
        let (requests, queue) = channel::unbounded::<Request>();
        let spawn = |_: &usize| {
            let queue = queue.clone();
            std::thread::Builder::new()
                .spawn(move || queue.iter().for_each(|request| request()))
                .is_ok()
        };
        let started = (0..threads).take_while(spawn).count();
        (started > 0).then(|| Background { requests, process: std::process::id() })
    }

    /// A forked child has none of the threads.
    pub fn is_alive(&self) -> bool {
        self.process == std::process::id()
    }
}

/// The other half of a stream's buffer, if it has one.
#[derive(Default)]
pub struct DoubleBuffer(Option<Box<Half>>);

struct Half {
    background: Background,
    whole_len: usize,
    idle: Option<Buffer>,
    busy: Option<Receiver<(Buffer, Result<()>)>>,
}

impl DoubleBuffer {
    /// Takes half of `buffer`, where that pays.
    pub fn new(
        background: Option<&Background>,
        buffer: &mut Buffer,
        block_size: usize,
    ) -> DoubleBuffer {
        let whole_len = buffer.len();
        let half_len = whole_len / 2 / block_size * block_size;
        DoubleBuffer(background.filter(|_| half_len >= LEAST_HALF).map(|background| {
            let idle = Some(buffer.halve(half_len));
            Box::new(Half { background: background.clone(), whole_len, idle, busy: None })
        }))
    }

    /// Has `write` empty the buffer, and leaves a free one in its place. Its error may come later.
    pub fn send(
        &mut self,
        buffer: &mut Buffer,
        write: impl FnOnce(&mut [u8]) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let Some(half) = &mut self.0 else { return write(buffer) };
        half.exchange(buffer)?;
        half.start(write);
        Ok(())
    }

    /// Starts a `read` that [`DoubleBuffer::take`] will deliver. It may never run.
    pub fn ask(&mut self, read: impl FnOnce(&mut [u8]) -> Result<()> + Send + 'static) {
        if let Some(half) = &mut self.0 {
            half.start(read);
        }
    }

    /// Makes `buffer` the result of the last [`DoubleBuffer::ask`], and says whether there is one.
    pub fn take(&mut self, buffer: &mut Buffer) -> Result<bool> {
        match self.0.as_mut().filter(|half| half.busy.is_some()) {
            Some(half) => half.exchange(buffer).map(|()| true),
            None => Ok(false),
        }
    }

    /// Waits for the last transfer, and makes `buffer` whole again.
    pub fn finish(self, buffer: &mut Buffer) -> Result<()> {
        let Some(mut half) = self.0 else { return Ok(()) };
        half.wait()?;
        half.idle.take().into_iter().for_each(|other| buffer.rejoin(other, half.whole_len));
        Ok(())
    }
}

impl Half {
    fn start(&mut self, transfer: impl FnOnce(&mut [u8]) -> Result<()> + Send + 'static) {
        let Some(mut buffer) = self.idle.take() else { return };
        let (done, busy) = channel::bounded(1);
        self.busy = Some(busy);
        let request = move || {
            let outcome = transfer(&mut buffer);
            drop(done.send((buffer, outcome)));
        };
        drop(self.background.requests.send(Box::new(request)));
    }

    fn wait(&mut self) -> Result<()> {
        let Some(busy) = self.busy.take() else { return Ok(()) };
        let (buffer, outcome) = busy.recv().expect("a background transfer has panicked");
        self.idle = Some(buffer);
        outcome
    }

    fn exchange(&mut self, buffer: &mut Buffer) -> Result<()> {
        self.wait()?;
        self.idle.iter_mut().for_each(|idle| std::mem::swap(idle, buffer));
        Ok(())
    }
}

impl Drop for Half {
    /// No transfer outlives its stream, and the memory is back when that is gone.
    fn drop(&mut self) {
        drop(self.busy.take().map(|busy| busy.recv()));
    }
}
