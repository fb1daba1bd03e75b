//! A pattern's matches in text order.
//!
//! The leaves give positions in suffix order. A few are sorted in place; many go through the
//! external sorter, so any number of matches stays within M.

use super::answer::{Answer, Criteria, Probe, count_of};
use super::documents::Document;
use super::matching::{CHARACTER_BYTES, Strand, is_whole_word};
use super::reader::Index;
use super::segment::Segment;
use crate::bits::{bytes_for, from_big_endian, to_big_endian};
use crate::block::{HeldBlock, Lease, Scratch, Session};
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
    /// Its length in bytes.
    pub len: u64,
    /// Whether it is the pattern or its reverse complement.
    pub strand: Strand,
    /// The bytes that differ from the pattern.
    pub mismatches: u32,
}

/// The matches of a pattern, by document and then by offset. The iterator ends after an error.
#[must_use]
pub struct Matches<'i> {
    index: &'i Index,
    session: Session<'i>,
    /// The probes of the segments that are still to come.
    probes: Vec<Probe>,
    current: Option<SegmentMatches<'i>>,
    criteria: Criteria,
    remaining: u64,
}

struct SegmentMatches<'i> {
    segment: &'i Segment,
    hits: Hits,
    cursor: DocumentCursor<'i>,
    document: Option<Document>,
    text_block: HeldBlock,
    /// Several pieces of a pattern may lead to one place.
    last_hit: Option<u64>,
}

/// In order, each a position above a bit for the reverse strand.
enum Hits {
    Few { sorted: std::vec::IntoIter<u64>, _lease: Lease },
    Many(Box<Sorted>),
}

impl<'i> Matches<'i> {
    pub(super) fn new(answer: &Answer<'i>, limit: u64) -> Matches<'i> {
        let Answer { index, probes, criteria, .. } = answer.clone();
        Matches {
            index,
            session: index.session(),
            probes,
            current: None,
            criteria,
            remaining: limit,
        }
    }

    pub(super) fn reads(&self) -> u64 {
        self.session.tally.reads()
    }

    /// A segment's hits: at least as many as may still be wanted.
    fn sort_hits(&mut self, segment: &Segment, probes: &[Probe]) -> Result<Hits> {
        let (context, count) = (&self.index.context, count_of(probes));
        let wanted =
            if self.criteria.filters() { count } else { count.min(self.remaining) } as usize;
        let (memory, mut searcher) =
            (context.available() / 2, segment.searcher(self.index.session()));
        let mut report = |visit: &mut dyn FnMut(u64) -> Result<()>| {
            probes.iter().try_for_each(|probe| {
                searcher.report(context, probe.ranks.clone(), |position| {
                    position
                        .0
                        .checked_sub(probe.offset)
                        .map_or(Ok(()), |start| visit(start << 1 | probe.strand as u64))
                })
            })
        };
        let hits = if wanted <= (memory / 32).min(1 << 16) {
            // Twice the room, so that dropping the larger half now and then takes linear time.
            let room = (2 * wanted + 16).min(count as usize + 1);
            let (_lease, mut kept) =
                (context.lease(room * size_of::<u64>())?, Vec::with_capacity(room));
            report(&mut |hit| {
                if kept.len() == room {
                    kept.select_nth_unstable(wanted);
                    kept.truncate(wanted);
                }
                kept.push(hit);
                Ok(())
            })?;
            kept.sort_unstable();
            Hits::Few { sorted: kept.into_iter(), _lease }
        } else {
            let shape = Shape { key: bytes_for(2 * segment.text.len()), payload: 0 };
            let mut sorter = Sorter::new(&Scratch::new(context, 4 * count), shape, count, memory)?;
            report(&mut |hit| sorter.push().map(|(key, _)| to_big_endian(hit, key)))?;
            Hits::Many(Box::new(sorter.finish(memory)?))
        };
        self.session.tally.add(searcher.session.tally);
        Ok(hits)
    }

    fn advance(&mut self) -> Result<Option<Match>> {
        loop {
            if let Some(current) = &mut self.current {
                while let Some(hit) = current.next_hit()? {
                    if let Some(found) = current.check(&mut self.session, hit, &self.criteria)? {
                        return Ok(Some(found));
                    }
                }
            }
            self.current = None;
            let Some(number) = self.probes.first().map(|probe| probe.segment) else {
                return Ok(None);
            };
            let probes: Vec<_> =
                self.probes.extract_if(.., |probe| probe.segment == number).collect();
            let segment = &self.index.segments[number];
            let (hits, cursor) = (self.sort_hits(segment, &probes)?, segment.documents.cursor());
            self.current = Some(SegmentMatches {
                segment,
                hits,
                cursor,
                document: None,
                text_block: HeldBlock::default(),
                last_hit: None,
            });
        }
    }
}

impl SegmentMatches<'_> {
    fn next_hit(&mut self) -> Result<Option<u64>> {
        loop {
            let hit = match &mut self.hits {
                Hits::Few { sorted, .. } => sorted.next(),
                Hits::Many(sorted) => sorted.next()?.map(|(key, _)| from_big_endian(key)),
            };
            if hit.is_none() || std::mem::replace(&mut self.last_hit, hit) != hit {
                return Ok(hit);
            }
        }
    }

    /// The match at a hit, if it is one.
    fn check(
        &mut self,
        session: &mut Session,
        hit: u64,
        criteria: &Criteria,
    ) -> Result<Option<Match>> {
        let (position, strand, matching) =
            (Position(hit >> 1), hit as usize & 1, criteria.matching);
        let mismatches = criteria.inexact.as_ref().map_or(Ok(Some(0)), |patterns| {
            self.segment.text.mismatches(
                session,
                &mut self.text_block,
                position,
                &patterns[strand],
                matching.wildcard,
                matching.mismatches,
            )
        });
        let Some(mismatches) = mismatches? else { return Ok(None) };
        let document = match &self.document {
            Some(document) if document.text.contains(&position.0) => document.clone(),
            passed => {
                let least = passed
                    .as_ref()
                    .map_or(0, |passed| passed.number() - self.segment.first_document + 1);
                let span = self.cursor.containing(session, position, least)?;
                self.document
                    .insert(Document::read(
                        &mut self.cursor,
                        session,
                        &span,
                        self.segment.first_document,
                    )?)
                    .clone()
            }
        };
        let (offset, strand) =
            (position.0 - document.text.start, [Strand::Forward, Strand::Reverse][strand]);
        let found = Match { document, offset, len: criteria.len, strand, mismatches };
        Ok((!matching.whole_words || self.stands_alone(session, &found)?).then_some(found))
    }

    fn stands_alone(&mut self, session: &mut Session, found: &Match) -> Result<bool> {
        let mut read = |range: Range<u64>| {
            let mut bytes = Vec::new();
            let keep = |piece: &[u8]| {
                bytes.extend_from_slice(piece);
                Ok(())
            };
            self.segment.text.extract(session, &mut self.text_block, range, keep).map(|()| bytes)
        };
        let document = &found.document.text;
        let (start, end) =
            (document.start + found.offset, document.start + found.offset + found.len);
        let before = read(start - found.offset.min(CHARACTER_BYTES)..start)?;
        Ok(is_whole_word(&before, &read(end..document.end.min(end + CHARACTER_BYTES))?))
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
