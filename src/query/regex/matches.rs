//! An expression's matches in text order. They are found a round at a time, and sorted within M.

use super::engine::Engine;
use super::lines::LineSearcher;
use super::scan::Scanner;
use crate::bits::{from_big_endian, to_big_endian};
use crate::block::{Context, Scratch, Share, SpillQueue, Streams, divide};
use crate::error::Result;
use crate::parallel::lock;
use crate::query::matches::{Match, Matches};
use crate::query::matching::Strand;
use crate::sort::{Shape, Sorted, Sorter};
use crate::store::{Document, Index};
use crate::text::{DocumentCursor, Position};
use std::ops::Range;
use std::sync::Mutex;

fn match_in(document: &Document, place: Range<u64>) -> Match {
    let offset = place.start - document.text.start;
    Match {
        document: document.clone(),
        offset,
        len: place.end - place.start,
        strand: Strand::Forward,
        mismatches: 0,
    }
}

/// The matches around the places of literals.
pub struct AroundCandidates<'a> {
    index: &'a Index,
    candidates: Matches<'a>,
    lines: LineSearcher<'a>,
    /// The last candidate's document, how far that has been searched, and the matches that wait.
    document: Option<Document>,
    searched_to: u64,
    waiting: SpillQueue,
}

impl<'a> AroundCandidates<'a> {
    pub fn new(
        index: &'a Index,
        context: &Context,
        engine: &'a Engine,
        candidates: Matches<'a>,
    ) -> AroundCandidates<'a> {
        let lines = LineSearcher::new(engine, index.session());
        AroundCandidates {
            index,
            candidates,
            lines,
            document: None,
            searched_to: 0,
            waiting: SpillQueue::new(context),
        }
    }

    pub fn advance(&mut self) -> Result<Option<Match>> {
        loop {
            if let Some((place, document)) = self.waiting.pop_range()?.zip(self.document.as_ref()) {
                return Ok(Some(match_in(document, place)));
            }
            let Some(Match { document, offset, .. }) = self.candidates.next().transpose()? else {
                return Ok(None);
            };
            let floor = document.text.start;
            if self.document.as_ref().is_none_or(|last| last.number() != document.number()) {
                self.searched_to = floor;
            }
            if floor + offset >= self.searched_to {
                let text = self.index.segment_of(document.number())?;
                let keep = &mut |place| self.waiting.push_range(place);
                self.searched_to = self.lines.search_around(
                    text,
                    floor,
                    self.searched_to,
                    floor + offset,
                    keep,
                )?;
            }
            self.document = Some(document);
        }
    }
}

impl Drop for AroundCandidates<'_> {
    fn drop(&mut self) {
        self.index.record(0, self.lines.session.tally);
    }
}

/// The matches of a scan.
pub struct Scanned<'a> {
    index: &'a Index,
    engine: &'a Engine,
    /// The text of the portion that is searched.
    text: Range<u64>,
    /// The segments that have been begun, and the positions that are left of the last.
    segments: usize,
    left: Range<u64>,
    /// The first rounds are short, for a caller who wants few matches.
    round_len: u64,
    round: Option<RoundMatches<'a>>,
    share: Share,
}

struct RoundMatches<'a> {
    found: Sorted,
    cursor: DocumentCursor<'a>,
    first_document: u64,
    document: Option<Document>,
}

const FIELD_BYTES: usize = 6;
const FIRST_ROUND_LEN: u64 = 64 << 10;

impl<'a> Scanned<'a> {
    pub fn new(index: &'a Index, engine: &'a Engine, text: Range<u64>) -> Scanned<'a> {
        Scanned {
            index,
            engine,
            share: index.workspace().claim_most(Streams(0)),
            text,
            segments: 0,
            left: 0..0,
            round_len: FIRST_ROUND_LEN,
            round: None,
        }
    }

    pub fn advance(&mut self) -> Result<Option<Match>> {
        loop {
            if let Some(round) = &mut self.round
                && let Some(found) = round.next(self.index)?
            {
                return Ok(Some(found));
            }
            self.round = None;
            while self.left.is_empty() {
                if self.segments == self.index.segments.len() {
                    return Ok(None);
                }
                self.left = self.index.positions_in(self.segments, &self.text);
                self.segments += 1;
            }
            self.round = Some(self.run_round()?);
        }
    }

    fn run_round(&mut self) -> Result<RoundMatches<'a>> {
        let segment = &self.index.segments[self.segments - 1];
        let [for_scanner, for_sorter] = divide(self.share.bytes(), [(1, 2), (1, 2)]);
        let len = self.round_len.min(self.left.end - self.left.start);
        let mut scanner = Scanner::new(self.index, self.engine, segment, len, for_scanner)?;
        let range = self.left.start..self.left.start + len.min(scanner.round_len());
        (self.left.start, self.round_len) = (range.end, self.round_len.saturating_mul(4));
        let scratch = Scratch::new(self.share.context(), range.end - range.start);
        let shape = Shape { key: FIELD_BYTES, payload: FIELD_BYTES };
        let sorter = Mutex::new(Sorter::new(&scratch, shape, range.end - range.start, for_sorter)?);
        scanner.scan(segment, range.clone(), |places| {
            let mut sorter = lock(&sorter);
            places.iter().try_for_each(|place| {
                let (start, end) = sorter.push()?;
                to_big_endian(place.start, start);
                to_big_endian(place.end, end);
                Ok(())
            })
        })?;
        let found =
            sorter.into_inner().unwrap_or_else(|poison| poison.into_inner()).finish(for_sorter)?;
        Ok(RoundMatches {
            found,
            cursor: segment.documents.cursor(),
            first_document: segment.first_document,
            document: None,
        })
    }
}

impl RoundMatches<'_> {
    fn next(&mut self, index: &Index) -> Result<Option<Match>> {
        let Some((start, end)) = self.found.next()? else { return Ok(None) };
        let place = from_big_endian(start)..from_big_endian(end);
        if let Some(document) = self.document.as_ref().filter(|own| own.text.contains(&place.start))
        {
            return Ok(Some(match_in(document, place)));
        }
        let mut session = index.session();
        let least =
            self.document.as_ref().map_or(0, |passed| passed.number() - self.first_document + 1);
        let span = self.cursor.containing(&mut session, Position(place.start), least)?;
        let document = Document::read(&mut self.cursor, &mut session, &span, self.first_document)?;
        index.record(0, session.tally);
        Ok(Some(match_in(self.document.insert(document), place)))
    }
}
