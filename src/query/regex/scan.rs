//! Scanning a segment's text on all threads. A thread takes a chunk, and searches the lines that start in it.

use super::engine::Engine;
use super::lines::{LineSearcher, Visit, WINDOW};
use crate::block::{Buffer, Lease, Session, divide};
use crate::error::Result;
use crate::parallel;
use crate::store::{Index, Segment};
use crate::text::{DECODING_BYTES, Window};
use std::ops::Range;

const SHORTEST_CHUNK: usize = 4 << 10;
const LONGEST_CHUNK: usize = 512 << 10;

pub struct Scanner<'a> {
    index: &'a Index,
    workers: Vec<Worker<'a>>,
    chunk_len: usize,
    _lease: Lease,
}

struct Worker<'a> {
    lines: LineSearcher<'a>,
    chunk: Window,
    staging: Buffer,
}

impl<'a> Scanner<'a> {
    /// For scanning up to `len` bytes. Its threads hold `memory`, apart from what one needs for the expression.
    pub fn new(
        index: &'a Index,
        engine: &'a Engine,
        text: &Segment,
        len: u64,
        memory: usize,
    ) -> Result<Scanner<'a>> {
        let context = &index.context;
        // The rest is for the first thread's staging, and the marks of document ends in its chunk.
        let [first_chunk, helpers] = divide(memory, [(1, 4), (1, 2)]);
        let chunk_len = first_chunk.min(LONGEST_CHUNK).min((len as usize).max(SHORTEST_CHUNK));
        let staging_bytes = context.stream_bytes(chunk_len / 4);
        let own_bytes = engine.thread_bytes() + 2 * WINDOW + DECODING_BYTES;
        let affordable =
            1 + helpers / (own_bytes + Window::bytes(chunk_len + 1, 1) + staging_bytes);
        let count = affordable
            .min(context.options().threads)
            .min(len.div_ceil(chunk_len as u64) as usize)
            .max(1);
        let worker = |_| {
            Ok(Worker {
                lines: LineSearcher::new(engine, Session::new(None)),
                chunk: Window::new(context, text, chunk_len + 1)?,
                staging: context.buffer(staging_bytes)?,
            })
        };
        let workers = (0..count).map(worker).collect::<Result<_>>()?;
        Ok(Scanner { index, workers, chunk_len, _lease: context.lease((count - 1) * own_bytes)? })
    }

    /// The bytes that keep all threads busy for a while.
    pub fn round_len(&self) -> u64 {
        (32 * self.workers.len() * self.chunk_len) as u64
    }

    /// Gives `visit` the matches in the lines that start in `range`, a few at a time and in no order.
    pub fn scan(
        &mut self,
        text: &Segment,
        range: Range<u64>,
        visit: impl Fn(&[Range<u64>]) -> Result<()> + Sync,
    ) -> Result<()> {
        const MATCHES_AT_ONCE: usize = 1024;
        let len = self.chunk_len;
        let chunks =
            range.clone().step_by(len).map(|start| start..range.end.min(start + len as u64));
        let context = &self.index.context;
        parallel::share_all(&mut self.workers, chunks, |worker, chunk| {
            context.check_stop()?;
            let mut found = Vec::new();
            worker.scan(text, chunk, &mut |own| {
                found.push(own);
                if found.len() < MATCHES_AT_ONCE {
                    Ok(())
                } else {
                    visit(&std::mem::take(&mut found))
                }
            })?;
            visit(&found)
        })
    }
}

impl Worker<'_> {
    fn scan(&mut self, text: &Segment, range: Range<u64>, visit: Visit) -> Result<()> {
        self.chunk.load(text, range.start.saturating_sub(1), &mut self.staging)?;
        let (chunk, origin) = (&self.chunk, self.chunk.start());
        let bytes = chunk.symbols();
        let end = (range.end - origin) as usize;
        let mut start = (range.start - origin) as usize;
        if range.start > 0 {
            let line_end =
                memchr::memchr(b'\n', &bytes[start - 1..end]).map_or(end, |at| start - 1 + at);
            start = chunk.next_document_end(start - 1, line_end) + 1;
        }
        while start < end {
            let last = chunk.next_document_end(start, end);
            let whole = match last < end {
                true => last + 1,
                false => {
                    memchr::memrchr(b'\n', &bytes[start..end]).map_or(start, |at| start + at + 1)
                }
            };
            self.lines.search_lines(&bytes[start..whole], origin + start as u64, visit)?;
            if last == end && whole < end {
                let line = origin + whole as u64;
                return self.lines.search(text, line, line, None, visit).map(drop);
            }
            start = whole;
        }
        Ok(())
    }
}
