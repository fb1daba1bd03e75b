//! All segments of an index as one text.

use crate::block::{Context, Session};
use crate::error::Result;
use crate::store::{Document, Index, Segment};
use crate::text::{DocumentCursor, KeyPositions, Position, Starts, Text};
use crate::windows::{Span, SpanWriter, Spans};

pub struct Joined<'a> {
    index: &'a Index,
    /// Where each segment starts, and the last ends. A text is read from multiples of 8, so they are such.
    borders: Vec<u64>,
}

impl<'a> Joined<'a> {
    pub fn new(index: &'a Index) -> Joined<'a> {
        let mut borders = vec![0];
        for segment in &index.segments {
            borders.push(borders[borders.len() - 1] + segment.len().next_multiple_of(8));
        }
        Joined { index, borders }
    }

    /// The number of the segment that has `position`.
    fn number_at(&self, position: u64) -> usize {
        self.borders.partition_point(|&border| border <= position) - 1
    }

    fn segments_from(&self, first: usize) -> impl Iterator<Item = (&'a Segment, u64)> {
        self.index.segments[first..].iter().zip(self.borders[first..].iter().copied())
    }

    /// The windows of `len` bytes that start at a key, and lie within a document.
    pub fn windows(&self, context: &Context, len: u64) -> Result<Spans> {
        let starts = self.index.starts();
        let mut out = SpanWriter::new(context, false)?;
        for (segment, border) in self.segments_from(0) {
            let (mut cursor, mut session) = (segment.documents.cursor(), Session::new(None));
            let mut keys = KeyPositions::new(context, segment, starts)?;
            let mut key = keys.next()?;
            for _ in 0..segment.documents.len() {
                let text = cursor.next_span(&mut session)?.text;
                let count = (text.end - text.start + 1).saturating_sub(len);
                if starts == Starts::Bytes {
                    (count > 0)
                        .then(|| out.push(Span::new(border + text.start, count)))
                        .transpose()?;
                    continue;
                }
                while let Some(position) = key.filter(|&position| position < text.end) {
                    if position < text.start + count {
                        out.push(Span::new(border + position, 1))?;
                    }
                    key = keys.next()?;
                }
            }
        }
        out.finish()
    }

    pub fn finder(&self) -> Finder<'_> {
        Finder { text: self, session: self.index.session(), last: None }
    }
}

impl Text for Joined<'_> {
    fn len(&self) -> u64 {
        self.borders[self.borders.len() - 1]
    }

    fn documents(&self) -> u64 {
        self.index.segments.iter().map(|segment| segment.documents.len()).sum()
    }

    fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()> {
        let end = start + symbols.len() as u64;
        let touched =
            self.segments_from(self.number_at(start)).take_while(|&(_, border)| border < end);
        for (segment, border) in touched {
            let from = start.max(border);
            let len = end.min(border + segment.len()).saturating_sub(from) as usize;
            let at = (from - start) as usize;
            if len > 0 {
                segment.read(
                    from - border,
                    &mut symbols[at..at + len],
                    &mut ends[at / 8..],
                    staging,
                )?;
            }
        }
        Ok(())
    }
}

/// Finds the documents of positions, fastest where those come in order.
pub struct Finder<'a> {
    text: &'a Joined<'a>,
    session: Session<'a>,
    last: Option<PlacedDocument<'a>>,
}

struct PlacedDocument<'a> {
    segment: usize,
    cursor: DocumentCursor<'a>,
    document: Document,
    /// Where that starts in the whole.
    start: u64,
}

impl Finder<'_> {
    /// The document, and the offset in it, in symbols.
    #[inline]
    pub fn document_at(&mut self, position: u64) -> Result<(&Document, u64)> {
        let holds = |found: &PlacedDocument| {
            position.wrapping_sub(found.start) < found.document.text.end - found.document.text.start
        };
        if !self.last.as_ref().is_some_and(holds) {
            self.find(position)?;
        }
        let found = self.last.as_ref().expect("a document has just been found");
        Ok((&found.document, self.text.index.alphabet().symbols_in(position - found.start)))
    }

    fn find(&mut self, position: u64) -> Result<()> {
        let number = self.text.number_at(position);
        let (segment, border) = (&self.text.index.segments[number], self.text.borders[number]);
        let last = self.last.take().filter(|last| last.segment == number);
        let passed = last.as_ref().filter(|last| last.start < position);
        let least = passed.map_or(0, |last| last.document.number() + 1 - segment.first_document);
        let mut cursor = last.map_or_else(|| segment.documents.cursor(), |last| last.cursor);
        let span = cursor.containing(&mut self.session, Position(position - border), least)?;
        let document =
            Document::read(&mut cursor, &mut self.session, &span, segment.first_document)?;
        self.last = Some(PlacedDocument {
            segment: number,
            cursor,
            document,
            start: border + span.text.start,
        });
        Ok(())
    }
}
