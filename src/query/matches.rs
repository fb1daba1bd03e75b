//! A pattern's matches in text order.
//!
//! The leaves give positions in suffix order. A few are sorted in place; many go through the
//! external sorter, so any number of matches stays within M. Candidates are checked as they are
//! asked for, so a limit saves the reads of the text that the rest would cost.

use super::candidates::{Criteria, Offer, Probe};
use super::matching::{Strand, is_whole_word};
use super::minima::RangeMinima;
use super::nested::NestedRanges;
use super::portion::ALL_TEXT;
use super::smallest::Smallest;
use crate::bits::{bytes_for, from_big_endian, to_big_endian};
use crate::block::{Context, Lease, QueryCounts, Scratch, Session, Share, Streams};
use crate::error::Result;
use crate::sort::{Shape, Sorted, Sorter};
use crate::store::{Document, Index, Segment, SegmentReader};
use crate::text::{CHARACTER_BYTES, DocumentCursor, HeldText, Position, Text};
use std::ops::Range;

const BYTES_A_HIT: u64 = 48;

/// One occurrence of a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Match {
    /// The document that holds it.
    pub document: Document,
    /// Where it starts, in bytes from the document's start. In a token index, both this and the length count tokens.
    pub offset: u64,
    /// Its length in bytes.
    pub len: u64,
    /// Whether it is the pattern or its reverse complement.
    pub strand: Strand,
    /// The bytes that differ from the pattern.
    pub mismatches: u32,
}

/// What the answers of one job share, so that the first few matches of each do not cost a scan of all.
#[derive(Clone, Copy, Debug)]
pub enum Shortcut<'i> {
    /// For the nodes of a walk.
    Nested(&'i NestedRanges),
    /// For whole strings in any order.
    Minima(&'i RangeMinima),
}

impl Shortcut<'_> {
    /// Whether a range is so much larger than what is wanted of it that remembering pays.
    fn pays(ranks: u64, wanted: u64) -> bool {
        ranks > 4 * wanted + 64
    }
}

/// The matches of a pattern, by document and then by offset. The iterator ends after an error.
#[must_use]
pub struct Matches<'i> {
    index: &'i Index,
    session: Session<'i>,
    /// Those of the segments that are still to come.
    offers: std::vec::IntoIter<Offer>,
    shortcut: Option<Shortcut<'i>>,
    current: Option<SegmentMatches<'i>>,
    criteria: Criteria,
    remaining: u64,
    /// The text of the portion that is searched.
    text: Range<u64>,
}

struct SegmentMatches<'i> {
    segment: &'i Segment,
    hits: Hits,
    /// The segment's offer, while `hits` has only the first of its places.
    unfinished: Option<Offer>,
    cursor: DocumentCursor<'i>,
    document: Option<Document>,
    held_text: HeldText,
    /// Several pieces of a pattern may lead to one place.
    last_hit: Option<u64>,
    _share: Share,
}

/// In order, each a position above a bit for the reverse strand.
enum Hits {
    Few { sorted: std::vec::IntoIter<u64>, lease: Lease },
    Many(Box<Sorted>),
}

impl Hits {
    fn few((sorted, lease): (Vec<u64>, Lease)) -> Hits {
        Hits::Few { sorted: sorted.into_iter(), lease }
    }
}

fn hit(position: u64, strand: Strand) -> u64 {
    position << 1 | strand as u64
}

impl<'i> Matches<'i> {
    pub(super) fn new(
        index: &'i Index,
        offers: Vec<Offer>,
        criteria: Criteria,
        shortcut: Option<Shortcut<'i>>,
        limit: u64,
    ) -> Matches<'i> {
        Matches {
            index,
            session: index.session(),
            offers: offers.into_iter(),
            shortcut,
            current: None,
            criteria,
            remaining: limit,
            text: ALL_TEXT,
        }
    }

    /// Only those in the `text` of a portion. The others are neither sorted nor checked. There must be no shortcut.
    pub(super) fn within(mut self, text: Range<u64>) -> Matches<'i> {
        let is_searched = |offer: &Offer| !self.index.positions_in(offer.segment, &text).is_empty();
        self.offers = Vec::from_iter(self.offers.by_ref().filter(is_searched)).into_iter();
        self.text = text;
        self
    }

    pub(super) fn cost(&self) -> QueryCounts {
        self.session.tally
    }

    /// Gives `visit` an offer's hits, in no order.
    fn for_each_hit(
        &self,
        context: &Context,
        reader: &mut SegmentReader,
        offer: &Offer,
        mut visit: impl FnMut(u64) -> Result<()>,
    ) -> Result<()> {
        let searched = self.index.positions_in(offer.segment, &self.text);
        let mut report = |reader: &mut SegmentReader, probe: Probe| {
            reader.positions(context, probe.ranks, |position| {
                let start =
                    position.0.checked_sub(probe.offset).filter(|start| searched.contains(start));
                start.map_or(Ok(()), |start| visit(hit(start, probe.strand)))
            })
        };
        match (&offer.probes, &self.criteria.inexact) {
            (None, Some(strands)) => Probe::pieces(strands).try_for_each(|(probe, piece)| {
                let ranks = reader.find(&piece)?;
                report(reader, Probe { ranks, ..probe })
            }),
            (probes, _) => {
                probes.iter().flatten().try_for_each(|probe| report(reader, probe.clone()))
            }
        }
    }

    /// The `wanted` first hits of an offer, selected in memory.
    fn first_hits(
        &self,
        context: &Context,
        reader: &mut SegmentReader,
        offer: &Offer,
        wanted: u64,
        most: u64,
    ) -> Result<Hits> {
        let shortcut = self.shortcut.filter(|_| Shortcut::pays(offer.count, wanted));
        let wanted = wanted as usize;
        Ok(Hits::few(match (shortcut, offer.probes.as_deref()) {
            (Some(Shortcut::Nested(nested)), Some([probe])) => {
                let ranks = probe.ranks.clone();
                let (mut first, lease) =
                    nested.first_positions(context, reader, ranks, wanted, most as usize)?;
                first.iter_mut().for_each(|position| *position = hit(*position, probe.strand));
                (first, lease)
            }
            (Some(Shortcut::Minima(minima)), Some(probes)) => {
                let lease =
                    context.lease(wanted * (RangeMinima::BYTES_A_POSITION + size_of::<u64>()))?;
                let mut first = Vec::new();
                for Probe { strand, ranks, .. } in probes.iter().cloned() {
                    let own =
                        minima.first_positions(context, reader, offer.segment, ranks, wanted)?;
                    first.extend(own.into_iter().map(|position| hit(position, strand)));
                }
                first.sort_unstable();
                first.truncate(wanted);
                (first, lease)
            }
            _ => {
                let mut smallest = Smallest::new(context, wanted, offer.count)?;
                self.for_each_hit(context, reader, offer, |hit| {
                    smallest.offer(hit);
                    Ok(())
                })?;
                smallest.finish()
            }
        }))
    }

    /// All hits of an offer past those `checked`, through the external sorter.
    fn all_hits(
        &self,
        context: &Context,
        reader: &mut SegmentReader,
        offer: &Offer,
        checked: Option<u64>,
        memory: usize,
    ) -> Result<Hits> {
        let text = &self.index.segments[offer.segment];
        let shape = Shape { key: bytes_for(2 * text.len()), payload: 0 };
        let scratch = Scratch::new(context, offer.count.saturating_mul(4));
        let mut sorter = Sorter::new(&scratch, shape, offer.count, memory)?;
        self.for_each_hit(context, reader, offer, |hit| {
            if Some(hit) > checked {
                to_big_endian(hit, sorter.push()?.0);
            }
            Ok(())
        })?;
        Ok(Hits::Many(Box::new(sorter.finish(memory)?)))
    }

    /// Starts on a segment, or goes on with it past the hits that are `checked`.
    ///
    /// How many candidates a limit takes is unknown, so first come as many as memory holds, and the
    /// rest is sorted only if those fall short.
    fn open(&mut self, offer: Offer, checked: Option<u64>) -> Result<SegmentMatches<'i>> {
        let segment = &self.index.segments[offer.segment];
        let mut reader = segment.reader(self.index.session());
        // Enough to sort all hits in memory. The stream is the scan of the leaves.
        let enough = offer.count.saturating_mul(BYTES_A_HIT) as usize;
        let mut share = self.index.workspace().claim_up_to(enough, Streams(1));
        let context = share.context();
        // The rest is for the reader's own blocks.
        let memory = share.bytes() / 4 * 3;
        let most = Smallest::most(memory);
        let needed = offer.count.min(self.remaining);
        let (hits, sorted) = if needed <= most && checked.is_none() {
            let wanted = if self.criteria.filters() { offer.count.min(most) } else { needed };
            (self.first_hits(context, &mut reader, &offer, wanted, most)?, wanted)
        } else {
            (self.all_hits(context, &mut reader, &offer, checked, memory)?, offer.count)
        };
        self.session.tally.add(reader.tally());
        share.keep_without_streams(match &hits {
            Hits::Few { lease, .. } => lease.bytes(),
            Hits::Many(_) => share.bytes(),
        });
        Ok(SegmentMatches {
            segment,
            hits,
            unfinished: (sorted < offer.count).then_some(offer),
            cursor: segment.documents.cursor(),
            document: None,
            held_text: HeldText::default(),
            last_hit: None,
            _share: share,
        })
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
            // The spent hits give their memory back here, before the next are sorted.
            let rest = self.current.take().and_then(|spent| spent.unfinished.zip(spent.last_hit));
            self.current = Some(match rest {
                Some((offer, checked)) => self.open(offer, Some(checked))?,
                None => match self.offers.next() {
                    Some(offer) => self.open(offer, None)?,
                    None => return Ok(None),
                },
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
        let position = Position(hit >> 1);
        let strand = [Strand::Forward, Strand::Reverse][hit as usize & 1];
        let matching = criteria.matching;
        let mismatches = criteria.inexact.as_ref().map_or(Ok(Some(0)), |strands| {
            if strands.has_codes() {
                let len = criteria.len as usize;
                let mut text = Vec::new();
                self.segment.append_suffix(
                    session,
                    &mut self.held_text,
                    position.0,
                    len,
                    &mut text,
                )?;
                let count = strands.mismatches_of_codes(strand, &text) as u32;
                return Ok((text.len() == len && count <= matching.mismatches).then_some(count));
            }
            self.segment.mismatches(
                session,
                &mut self.held_text,
                position,
                strands.bytes(strand),
                |at| strands.is_wildcard(strand, at),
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
        let [offset, len] = [position.0 - document.text.start, criteria.len]
            .map(|bytes| self.segment.alphabet().symbols_in(bytes));
        let found = Match { document, offset, len, strand, mismatches };
        Ok((!matching.whole_words || self.stands_alone(session, &found)?).then_some(found))
    }

    fn stands_alone(&mut self, session: &mut Session, found: &Match) -> Result<bool> {
        let mut read = |range: Range<u64>| {
            let mut bytes = Vec::new();
            let keep = |piece: &[u8]| {
                bytes.extend_from_slice(piece);
                Ok(())
            };
            self.segment.extract(session, &mut self.held_text, range, keep).map(|()| bytes)
        };
        let document = &found.document.text;
        let start = document.start + found.offset;
        let end = document.start + found.offset + found.len;
        let before = read(start - found.offset.min(CHARACTER_BYTES as u64)..start)?;
        Ok(is_whole_word(&before, &read(end..document.end.min(end + CHARACTER_BYTES as u64))?))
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
