//! Long forks in suffix order, from the sources, which are in text order.
//!
//! A reader of the draft first *asks*: it writes each long suffix's position to the stream of its span
//! of the text. Each span's table answers its streams in their own order. When the reader passes the
//! same suffixes again, a position says which stream has the fork. So nothing is sorted, and no rank
//! is written. A span whose table is too large for memory is cut again in the same way.

use super::sources::{BATCH_LEN, CELL_LEN, Sources, Span};
use crate::bits::{bits_for, bytes_for};
use crate::block::{Buffer, Reader, Scratch, Spool, Writer, divide};
use crate::error::Result;
use crate::parallel;
use crate::text::Fork;
use std::ops::Range;

/// Spans up to this long have offsets of three bytes.
const SHORT_SPAN_BITS: u32 = 24;
/// A fork is two bytes, or else this and all of it.
const ESCAPE: u64 = 0xffff;

/// Positions, cut into spans of 2^`bits`.
#[derive(Clone)]
struct Cut {
    positions: Range<u64>,
    bits: u32,
}

impl Cut {
    fn spans(&self) -> impl ExactSizeIterator<Item = Range<u64>> + Send + use<> {
        let Range { start, end } = self.positions;
        let len = 1 << self.bits;
        (start as usize..end as usize)
            .step_by(len)
            .map(move |first| first as u64..end.min((first + len) as u64))
    }

    fn offset_bytes(&self) -> usize {
        bytes_for((1 << self.bits) - 1)
    }
}

/// How a thread divides its memory. It asks, then holds a span's table, and then reads the answers.
#[derive(Clone, Copy)]
struct Division {
    questions: usize,
    table: usize,
    answers: usize,
    /// For each of two streams beside any of those.
    stream: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        const STREAM: (usize, usize) = (1, 16);
        let [questions, stream, _] = divide(memory, [(3, 4), STREAM, STREAM]);
        let [table, ..] = divide(memory, [(3, 4), STREAM, STREAM]);
        let [answers, ..] = divide(memory, [(1, 4), STREAM, STREAM]);
        Division { questions, table, answers, stream }
    }
}

pub struct LookUp<'a> {
    scratch: &'a Scratch,
    sources: &'a Sources,
    memory: Division,
    cut: Cut,
}

pub struct Questions {
    cut: Cut,
    offset_bytes: usize,
    writers: Vec<Writer>,
}

/// One reader's streams, one for each span.
pub struct Streams(Vec<Spool>);

pub struct Answers {
    cut: Cut,
    fork_bytes: usize,
    readers: Vec<Reader>,
}

impl<'a> LookUp<'a> {
    /// `each` is a thread's memory. [`Answers`] hold a quarter of it.
    pub fn new(
        scratch: &'a Scratch,
        sources: &'a Sources,
        each: usize,
        workers: usize,
    ) -> Result<LookUp<'a>> {
        let span = sources.span(scratch.context(), 0..sources.text_len)?;
        // The threads share the spans, so there must be enough to even out.
        Ok(LookUp::of_span(scratch, sources, Division::of(each), &span, 4 * (workers as u64 - 1)))
    }

    fn of_span(
        scratch: &'a Scratch,
        sources: &'a Sources,
        memory: Division,
        span: &Span,
        least_spans: u64,
    ) -> LookUp<'a> {
        let len = span.positions.end - span.positions.start;
        // Sources are denser in some spans, so the average should fill half of a table's room.
        let spans = span.table_bytes().div_ceil(memory.table as u64 / 2).max(least_spans);
        let wanted_bits = (len / spans).max(CELL_LEN).ilog2().min(SHORT_SPAN_BITS);
        let fewest_bits =
            bits_for(len.saturating_sub(1) / scratch.context().fan(memory.answers) as u64);
        let cut = Cut { positions: span.positions.clone(), bits: wanted_bits.max(fewest_bits) };
        LookUp { scratch, sources, memory, cut }
    }

    pub fn stream_buffer(&self) -> Result<Buffer> {
        let context = self.scratch.context();
        context.buffer(context.bulk_bytes(self.memory.stream))
    }

    /// Where one reader asks.
    pub fn questions(&self) -> Result<Questions> {
        let buffers =
            self.scratch.context().stream_buffers(self.cut.spans().len(), self.memory.questions)?;
        let writers = buffers.into_iter().map(|buffer| Writer::new(self.scratch.device(), buffer));
        Ok(Questions {
            cut: self.cut.clone(),
            offset_bytes: self.cut.offset_bytes(),
            writers: writers.collect(),
        })
    }

    /// Answers all readers, on so many threads.
    pub fn answer(&self, questions: Vec<Streams>, workers: usize) -> Result<Vec<Answers>> {
        self.answer_spans(questions, workers)?
            .into_iter()
            .map(|streams| self.open(streams))
            .collect()
    }

    fn open(&self, Streams(forks): Streams) -> Result<Answers> {
        let buffers = self.scratch.context().stream_buffers(forks.len(), self.memory.answers)?;
        let readers = forks.into_iter().zip(buffers).map(|(stream, buffer)| stream.drain(buffer));
        Ok(Answers {
            cut: self.cut.clone(),
            fork_bytes: self.sources.fork_bytes(),
            readers: readers.collect(),
        })
    }

    fn answer_spans(&self, questions: Vec<Streams>, workers: usize) -> Result<Vec<Streams>> {
        let readers = questions.len();
        let by_span =
            transposed(questions.into_iter().map(|streams| streams.0), self.cut.spans().len());
        let answered = parallel::share(
            0..workers,
            self.cut.spans().zip(by_span),
            |_, (positions, streams)| self.answer_span(positions, streams),
        )?;
        Ok(transposed(answered, readers).into_iter().map(Streams).collect())
    }

    /// Turns streams of offsets in a span into streams of forks.
    fn answer_span(&self, positions: Range<u64>, streams: Vec<Spool>) -> Result<Vec<Spool>> {
        if streams.iter().all(|stream| stream.len() == 0) {
            return Ok(streams);
        }
        let context = self.scratch.context();
        let span = self.sources.span(context, positions)?;
        if span.table_bytes() > self.memory.table as u64 {
            return self.answer_in_pieces(&span, streams);
        }
        let table = self.sources.load(context, &span, &mut self.stream_buffer()?)?;
        let to_forks = |batch: &mut [u64]| {
            table.to_forks(batch);
            Ok(())
        };
        streams.into_iter().map(|offsets| self.write_forks(offsets, to_forks)).collect()
    }

    fn answer_in_pieces(&self, span: &Span, streams: Vec<Spool>) -> Result<Vec<Spool>> {
        let finer = LookUp::of_span(self.scratch, self.sources, self.memory, span, 2);
        let first = span.positions.start;
        let ask = |offsets: &Spool| {
            let mut questions = finer.questions()?;
            let mut offsets = offsets.read_through(self.stream_buffer()?);
            while !offsets.is_finished() {
                questions.ask(first + offsets.uint(self.cut.offset_bytes())?)?;
            }
            questions.finish()
        };
        let answered = finer.answer_spans(streams.iter().map(ask).collect::<Result<_>>()?, 1)?;
        let join = |(offsets, forks)| {
            let mut answers = finer.open(forks)?;
            self.write_forks(offsets, |batch| {
                batch.iter_mut().try_for_each(|offset| {
                    answers.fork(first + *offset).map(|fork| *offset = fork.0)
                })
            })
        };
        streams.into_iter().zip(answered).map(join).collect()
    }

    #[inline(always)]
    fn write_forks(
        &self,
        offsets: Spool,
        mut to_forks: impl FnMut(&mut [u64]) -> Result<()>,
    ) -> Result<Spool> {
        let (offset_bytes, fork_bytes) = (self.cut.offset_bytes(), self.sources.fork_bytes());
        let mut unread = offsets.len() as usize / offset_bytes;
        let mut offsets = offsets.drain(self.stream_buffer()?);
        let mut out = Writer::new(self.scratch.device(), self.stream_buffer()?);
        let mut room = [0; BATCH_LEN];
        while unread > 0 {
            let batch = &mut room[..unread.min(BATCH_LEN)];
            unread -= batch.len();
            for offset in &mut *batch {
                *offset = offsets.uint(offset_bytes)?;
            }
            to_forks(batch)?;
            for &mut fork in batch {
                out.uint(fork.min(ESCAPE), 2)?;
                out.uint(fork, fork_bytes * usize::from(fork >= ESCAPE))?;
            }
        }
        out.finish()
    }
}

fn transposed<T>(rows: impl IntoIterator<Item = Vec<T>>, columns: usize) -> Vec<Vec<T>> {
    let mut result: Vec<_> = (0..columns).map(|_| Vec::new()).collect();
    for row in rows {
        result.iter_mut().zip(row).for_each(|(column, item)| column.push(item));
    }
    result
}

impl Questions {
    #[inline(always)]
    pub fn ask(&mut self, position: u64) -> Result<()> {
        let offset = position - self.cut.positions.start;
        let span = (offset >> self.cut.bits) as usize;
        self.writers[span].uint(offset & ((1 << self.cut.bits) - 1), self.offset_bytes)
    }

    pub fn finish(self) -> Result<Streams> {
        self.writers.into_iter().map(Writer::finish).collect::<Result<_>>().map(Streams)
    }
}

impl Answers {
    /// The fork of the suffix that was asked for next, which is at `position`.
    #[inline(always)]
    pub fn fork(&mut self, position: u64) -> Result<Fork> {
        let reader =
            &mut self.readers[((position - self.cut.positions.start) >> self.cut.bits) as usize];
        match reader.uint(2)? {
            ESCAPE => reader.uint(self.fork_bytes).map(Fork),
            fork => Ok(Fork(fork)),
        }
    }
}
