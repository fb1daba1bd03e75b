//! Lists of ranges of positions on disk, in order.

use crate::block::{Context, Reader, Sealed, Spool, Writer};
use crate::error::Result;

const FIELD_BYTES: usize = 6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u64,
    pub len: u64,
    /// Where the same text starts elsewhere, in a list that says so.
    pub source: u64,
}

impl Span {
    pub fn new(start: u64, len: u64) -> Span {
        Span { start, len, source: 0 }
    }

    pub fn end(self) -> u64 {
        self.start + self.len
    }
}

#[derive(Clone)]
pub struct Spans {
    pub spool: Spool,
    pub has_sources: bool,
}

impl Spans {
    pub fn plain(spool: Spool) -> Spans {
        Spans { spool, has_sources: false }
    }

    fn entry_bytes(&self) -> u64 {
        FIELD_BYTES as u64 * (2 + u64::from(self.has_sources))
    }

    pub fn count(&self) -> u64 {
        self.spool.len() / self.entry_bytes()
    }

    /// Those with these numbers.
    pub fn slice(&self, numbers: std::ops::Range<u64>) -> Spans {
        let bytes = numbers.start * self.entry_bytes()..numbers.end * self.entry_bytes();
        Spans { spool: self.spool.slice(bytes), ..*self }
    }

    /// It holds one stream's buffer.
    pub fn reader(&self) -> Result<SpanReader> {
        let bytes = self.spool.read_through(self.spool.fitting_buffer()?);
        let mut reader = SpanReader { bytes, has_sources: self.has_sources, upcoming: None };
        reader.next().map(|_| reader)
    }

    /// The sum of their lengths.
    pub fn positions(&self) -> Result<u64> {
        let (mut reader, mut sum) = (self.reader()?, 0);
        while let Some(span) = reader.next()? {
            sum += span.len;
        }
        Ok(sum)
    }
}

pub struct SpanReader {
    bytes: Reader,
    has_sources: bool,
    /// What [`SpanReader::next`] will give.
    pub upcoming: Option<Span>,
}

impl SpanReader {
    #[inline]
    pub fn next(&mut self) -> Result<Option<Span>> {
        let mut following = None;
        if !self.bytes.is_finished() {
            let (start, len) = (self.bytes.uint(FIELD_BYTES)?, self.bytes.uint(FIELD_BYTES)?);
            let source = if self.has_sources { self.bytes.uint(FIELD_BYTES)? } else { 0 };
            following = Some(Span { start, len, source });
        }
        Ok(std::mem::replace(&mut self.upcoming, following))
    }

    /// Passes the spans that end by `position`, and gives the next without taking it.
    #[inline]
    pub fn reach(&mut self, position: u64) -> Result<Option<Span>> {
        while self.upcoming.is_some_and(|span| span.end() <= position) {
            self.next()?;
        }
        Ok(self.upcoming)
    }
}

pub struct SpanWriter {
    out: Writer,
    has_sources: bool,
    last: Option<Span>,
}

impl SpanWriter {
    pub fn new(context: &Context, has_sources: bool) -> Result<SpanWriter> {
        let out = Writer::new(Sealed::temporary(context)?, context.stream_buffer()?);
        Ok(SpanWriter { out, has_sources, last: None })
    }

    #[inline]
    pub fn push(&mut self, span: Span) -> Result<()> {
        self.last.replace(span).map_or(Ok(()), |last| self.write(last))
    }

    /// As [`SpanWriter::push`], but a span that continues the last one becomes part of it.
    #[inline]
    pub fn join(&mut self, span: Span) -> Result<()> {
        let has_sources = self.has_sources;
        let is_continued = |last: &&mut Span| {
            last.end() == span.start && (!has_sources || last.source + last.len == span.source)
        };
        match self.last.as_mut().filter(is_continued) {
            Some(last) => last.len += span.len,
            None => self.push(span)?,
        }
        Ok(())
    }

    #[inline]
    fn write(&mut self, span: Span) -> Result<()> {
        self.out.uint(span.start, FIELD_BYTES)?;
        self.out.uint(span.len, FIELD_BYTES)?;
        self.out.uint(span.source, FIELD_BYTES * usize::from(self.has_sources))
    }

    pub fn finish(mut self) -> Result<Spans> {
        self.last.take().map_or(Ok(()), |last| self.write(last))?;
        Ok(Spans { spool: self.out.finish()?, has_sources: self.has_sources })
    }
}
