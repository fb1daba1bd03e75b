//! From the repeated windows of all rounds to the text that they cover.

use super::spans::{Span, SpanReader, Spans};
use crate::error::Result;

pub struct Covered {
    rounds: Vec<SpanReader>,
    window_len: u64,
}

impl Covered {
    pub fn new(repeated: &[Spans], window_len: usize) -> Result<Covered> {
        let rounds = repeated.iter().map(Spans::reader).collect::<Result<_>>()?;
        Ok(Covered { rounds, window_len: window_len as u64 })
    }

    fn take_before(&mut self, position: u64) -> Result<Option<Span>> {
        let start_of = |reader: &SpanReader| reader.upcoming.map_or(u64::MAX, |span| span.start);
        let first = self.rounds.iter_mut().min_by_key(|reader| start_of(reader));
        first.filter(|reader| start_of(reader) < position).map_or(Ok(None), SpanReader::next)
    }

    /// The bytes of the next windows that overlap, with the source of the first. Ranges that only
    /// touch may be of two documents, so they stay apart.
    pub fn next(&mut self) -> Result<Option<Span>> {
        let Some(first) = self.take_before(u64::MAX)? else { return Ok(None) };
        let mut end = first.end() + self.window_len - 1;
        while let Some(more) = self.take_before(end)? {
            end = more.end() + self.window_len - 1;
        }
        Ok(Some(Span { len: end - first.start, ..first }))
    }
}
