//! The text of the open windows, in pieces that threads load one at a time.

use super::search::Search;
use super::spans::{Span, SpanReader, Spans};
use crate::block::Buffer;
use crate::error::Result;
use crate::text::Text;

/// With its hashes, a piece of this many windows stays in the processor's cache.
const CACHED_WINDOWS: usize = 48 << 10;
const MOST_SPANS: usize = 1024;
/// A gap of more blocks is not read.
const LONGEST_GAP: u64 = 4;

/// Spans of windows that start close together, and never none.
pub type Piece = Vec<Span>;

pub struct Pieces {
    spans: SpanReader,
    reach: u64,
    longest_gap: u64,
}

/// How far apart the windows of a piece may start, for a thread that has `memory`.
pub fn reach(search: &Search, memory: usize) -> usize {
    CACHED_WINDOWS.max(4 * search.window_len).min(memory / 64)
}

impl Pieces {
    pub fn new(open: &Spans, reach: usize) -> Result<Pieces> {
        let longest_gap = LONGEST_GAP * open.spool.context().block_size() as u64;
        Ok(Pieces { spans: open.reader()?, reach: reach as u64, longest_gap })
    }

    fn take_from(&mut self, first: u64) -> Result<Piece> {
        let limit = first + self.reach;
        let mut piece = Piece::new();
        let mut end = first;
        while let Some(span) = self.spans.upcoming
            && span.start < limit.min(end + self.longest_gap)
            && piece.len() < MOST_SPANS
        {
            end = span.end().min(limit);
            piece.push(Span::new(span.start, end - span.start));
            match span.end() - end {
                0 => drop(self.spans.next()?),
                rest => self.spans.upcoming = Some(Span::new(end, rest)),
            }
        }
        Ok(piece)
    }
}

impl Iterator for Pieces {
    type Item = Result<Piece>;

    fn next(&mut self) -> Option<Result<Piece>> {
        Some(self.take_from(self.spans.upcoming?.start))
    }
}

/// One thread's memory for the text.
pub struct Loader<'a> {
    text: &'a dyn Text,
    window_len: usize,
    bytes: Buffer,
    unused_ends: Buffer,
    staging: Buffer,
}

impl<'a> Loader<'a> {
    pub fn new(search: &Search, text: &'a dyn Text, reach: usize) -> Result<Loader<'a>> {
        let Search { context, window_len, .. } = *search;
        let len = reach + window_len + 8;
        Ok(Loader {
            text,
            window_len,
            bytes: context.buffer(len)?,
            unused_ends: context.buffer(len / 8 + 8)?,
            staging: context.buffer(context.stream_bytes(2 * reach))?,
        })
    }

    /// Gives `visit` where each span starts, and the text of its windows.
    #[inline(always)]
    pub fn for_each(
        &mut self,
        piece: &Piece,
        mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let first = piece[0].start / 8 * 8;
        let end_of = |span: &Span| (span.end() - first) as usize + self.window_len - 1;
        let bytes = &mut self.bytes[..end_of(&piece[piece.len() - 1])];
        self.text.read(first, bytes, &mut self.unused_ends, &mut self.staging)?;
        piece.iter().try_for_each(|span| {
            visit(span.start, &bytes[(span.start - first) as usize..end_of(span)])
        })
    }
}
