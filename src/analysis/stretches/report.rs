//! From what the sweeps have found to each document's stretches.

use super::finding::SegmentStretch;
use super::options::MatchOptions;
use super::side::Side;
use crate::analysis::side_corpus::SideCorpus;
use crate::error::Result;
use crate::query::{Answer, RangeMinima, Shortcut, Strand};
use crate::sort::Sorted;
use crate::store::{Document, Index, undecodable};
use crate::text::{HeldText, IDS_AFTER, IDS_BEFORE, text_of_part};
use std::ops::Range;

/// A range of a query's document that occurs in the index.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stretch<'i> {
    /// In bytes or tokens, from the document's start.
    pub range: Range<u64>,
    /// How often and where it occurs. The stretches of a query share the work of finding their
    /// [first few](Answer::first_matches) occurrences, so frequent ones do not each cost a scan.
    pub occurrences: Answer<'i>,
}

/// One document of a query. As an iterator, it gives its stretches by their starts, and so by their ends too.
pub struct Stretches<'s> {
    /// The document's name and length. It is the query's, so [`Index::extract`] does not know it.
    pub document: Document,
    index: &'s Index,
    queries: &'s SideCorpus,
    minima: &'s RangeMinima,
    min_len: u64,
    max_count: u64,
    found: Sorted,
    upcoming: Option<SegmentStretch>,
    /// In the text of all queries.
    covered_to: u64,
    held: HeldText,
}

pub fn for_each_document(
    index: &Index,
    queries: &SideCorpus,
    mut found: Sorted,
    minima: &RangeMinima,
    options: MatchOptions,
    mut visit: impl FnMut(&mut Stretches<'_>) -> Result<()>,
) -> Result<()> {
    let mut documents = queries.documents();
    let Some(document) = documents.next().transpose()? else { return Ok(()) };
    let upcoming = SegmentStretch::read(&mut found)?;
    let held = HeldText::default();
    let mut stretches = Stretches {
        document,
        index,
        queries,
        minima,
        min_len: options.min_len,
        max_count: options.max_count,
        found,
        upcoming,
        covered_to: 0,
        held,
    };
    loop {
        let end = stretches.document.text.end;
        visit(&mut stretches)?;
        while stretches.take_if(|found| found.place.start < end)?.is_some() {}
        let Some(document) = documents.next().transpose()? else { return Ok(()) };
        stretches.document = document;
    }
}

impl<'s> Stretches<'s> {
    fn take_if(
        &mut self,
        is_wanted: impl Fn(&SegmentStretch) -> bool,
    ) -> Result<Option<SegmentStretch>> {
        let Some(found) = self.upcoming.take_if(|found| is_wanted(found)) else { return Ok(None) };
        self.upcoming = SegmentStretch::read(&mut self.found)?;
        Ok(Some(found))
    }

    fn advance(&mut self) -> Result<Option<Stretch<'s>>> {
        let text = self.document.text.clone();
        while let Some(first) = self.take_if(|found| found.place.start < text.end)? {
            let place = first.place.clone();
            if place.end <= self.covered_to {
                continue;
            }
            self.covered_to = place.end;
            let mut parts = vec![(first.segment, first.strand, first.ranks)];
            while let Some(same) = self.take_if(|found| found.place == place)? {
                parts.push((same.segment, same.strand, same.ranks));
            }
            let occurrences = Answer::of_parts(self.index, parts, place.end - place.start)
                .through(Shortcut::Minima(self.minima));
            if occurrences.count() <= self.max_count {
                let offset = |position| self.index.alphabet().symbols_in(position - text.start);
                return Ok(Some(Stretch {
                    range: offset(place.start)..offset(place.end),
                    occurrences,
                }));
            }
        }
        Ok(None)
    }

    /// Gives `visit` the matching statistics: for each offset, the length of the longest match that starts there.
    /// That is 0 where it is below the least length. It takes the place of the iterator.
    pub fn for_each_length(&mut self, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let mut side = Side::new(self.index, self.queries, Strand::Forward);
        side.move_to(self.document.text.clone());
        let mut upcoming = self.advance()?;
        let mut end = 0u64;
        for offset in 0..self.document.len() {
            if let Some(stretch) = upcoming.take_if(|stretch| stretch.range.start == offset) {
                end = stretch.range.end;
                upcoming = self.advance()?;
            }
            let is_key = side.is_key(self.index.alphabet().bytes_of(offset))?;
            visit(
                Some(end.saturating_sub(offset))
                    .filter(|&len| is_key && len >= self.min_len)
                    .unwrap_or(0),
            )?;
        }
        Ok(())
    }

    /// The text of a range of the document, as [`Index::extract`] gives it. Tokens are decoded as they read
    /// among those around them, and a character belongs to the range that has its last byte. Without a
    /// tokenizer they are written in decimal, with a space after each.
    pub fn text(&mut self, range: Range<u64>) -> Result<Vec<u8>> {
        let alphabet = self.index.alphabet();
        let has_tokenizer = self.index.tokens().is_some_and(|tokens| tokens.tokenizer.is_some());
        let end = range.end.min(self.document.len());
        let start = range.start.min(end);
        let [before, after] = match has_tokenizer {
            true => {
                [start.min(IDS_BEFORE as u64), (self.document.len() - end).min(IDS_AFTER as u64)]
            }
            false => [0, 0],
        };
        let part = before as usize..(before + end - start) as usize;
        let [first, end] = [start - before, end + after]
            .map(|offset| self.document.text.start + alphabet.bytes_of(offset));
        let mut stored = Vec::new();
        self.queries.read(&mut self.held, first..end, |bytes| {
            stored.extend_from_slice(bytes);
            Ok(())
        })?;
        if !alphabet.is_tokens() {
            return Ok(stored);
        }
        let ids = alphabet.load(&stored);
        Ok(match has_tokenizer {
            true => text_of_part(self.index.tokenizer()?, &Vec::from_iter(ids), part)
                .map_err(undecodable)?
                .into(),
            false => ids.flat_map(|id| format!("{id} ").into_bytes()).collect(),
        })
    }
}

impl<'s> Iterator for Stretches<'s> {
    type Item = Result<Stretch<'s>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().transpose()
    }
}
