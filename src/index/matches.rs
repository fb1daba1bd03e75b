//! A pattern's matches in text order.
//!
//! The leaves give positions in suffix order. A few are sorted in place; many go through the
//! external sorter, so any number of matches stays within M.

use super::documents::Document;
use super::reader::Index;
use super::segment::Segment;
use crate::bits::{bytes_for, from_big_endian, to_big_endian};
use crate::block::{Lease, Scratch, Session};
use crate::error::Result;
use crate::sort::{Shape, Sorted, Sorter};
use crate::text::{DocumentCursor, Position, Text};
use std::ops::Range;

/// One occurrence of a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// The document that holds it.
    pub document: Document,
    /// Where it starts, in bytes from the document's start.
    pub offset: u64,
}

/// The matches of a pattern, by document and then by offset. The iterator ends after an error.
#[must_use]
pub struct Matches<'i> {
    index: &'i Index,
    session: Session<'i>,
    segments: std::iter::Zip<std::slice::Iter<'i, Segment>, std::vec::IntoIter<Range<u64>>>,
    current: Option<SegmentMatches<'i>>,
    remaining: u64,
}

struct SegmentMatches<'i> {
    segment: &'i Segment,
    positions: Positions,
    cursor: DocumentCursor<'i>,
    document: Option<Document>,
}

enum Positions {
    Few { sorted: std::vec::IntoIter<Position>, _lease: Lease },
    Many(Box<Sorted>),
}

impl<'i> Matches<'i> {
    pub(super) fn new(index: &'i Index, ranks: Vec<Range<u64>>, limit: u64) -> Matches<'i> {
        let segments = index.segments.iter().zip(ranks);
        Matches { index, session: index.session(), segments, current: None, remaining: limit }
    }

    /// The positions of `ranks` in order: at least as many as are still wanted.
    fn sort_positions(&mut self, segment: &Segment, ranks: Range<u64>) -> Result<Positions> {
        let (context, count) = (&self.index.context, ranks.end - ranks.start);
        let (wanted, memory) = (count.min(self.remaining) as usize, context.available() / 2);
        let mut searcher = segment.searcher(self.index.session());
        let positions = if wanted <= (memory / 32).min(1 << 16) {
            // Twice the room, so that dropping the larger half now and then takes linear time.
            let room = (2 * wanted + 16).min(count as usize + 1);
            let (_lease, mut kept) =
                (context.lease(room * size_of::<Position>())?, Vec::with_capacity(room));
            searcher.report(context, ranks, |position| {
                if kept.len() == room {
                    kept.select_nth_unstable(wanted);
                    kept.truncate(wanted);
                }
                kept.push(position);
                Ok(())
            })?;
            kept.sort_unstable();
            Positions::Few { sorted: kept.into_iter(), _lease }
        } else {
            let shape = Shape { key: bytes_for(segment.text.len()), payload: 0 };
            let mut sorter = Sorter::new(&Scratch::new(context, 4 * count), shape, count, memory)?;
            searcher.report(context, ranks, |position| {
                sorter.push().map(|(key, _)| to_big_endian(position.0, key))
            })?;
            Positions::Many(Box::new(sorter.finish(memory)?))
        };
        self.session.tally.add(searcher.session.tally);
        Ok(positions)
    }

    fn advance(&mut self) -> Result<Option<Match>> {
        loop {
            if let Some(current) = &mut self.current
                && let Some(found) = current.next(&mut self.session)?
            {
                return Ok(Some(found));
            }
            self.current = None;
            let Some((segment, ranks)) = self.segments.find(|(_, ranks)| !ranks.is_empty()) else {
                return Ok(None);
            };
            let positions = self.sort_positions(segment, ranks)?;
            self.current = Some(SegmentMatches {
                segment,
                positions,
                cursor: segment.documents.cursor(),
                document: None,
            });
        }
    }
}

impl SegmentMatches<'_> {
    fn next(&mut self, session: &mut Session) -> Result<Option<Match>> {
        let position = match &mut self.positions {
            Positions::Few { sorted, .. } => sorted.next(),
            Positions::Many(sorted) => {
                sorted.next()?.map(|(key, _)| Position(from_big_endian(key)))
            }
        };
        let Some(position) = position else { return Ok(None) };
        let document = match &self.document {
            Some(document) if document.text.contains(&position.0) => document.clone(),
            passed => {
                let least = passed
                    .as_ref()
                    .map_or(0, |passed| passed.number() - self.segment.first_document + 1);
                let span = self.cursor.containing(session, position, least)?;
                self.document
                    .insert(Document::read(self.segment, &mut self.cursor, session, &span)?)
                    .clone()
            }
        };
        Ok(Some(Match { offset: position.0 - document.text.start, document }))
    }
}

impl Iterator for Matches<'_> {
    type Item = Result<Match>;

    fn next(&mut self) -> Option<Result<Match>> {
        if self.remaining == 0 {
            return None;
        }
        let next = self.advance().transpose();
        self.remaining = if matches!(next, Some(Ok(_))) { self.remaining - 1 } else { 0 };
        next
    }
}

impl Drop for Matches<'_> {
    fn drop(&mut self) {
        self.index.record(0, self.session.tally);
    }
}
