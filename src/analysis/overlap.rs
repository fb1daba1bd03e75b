//! The contamination check: which parts of a test set occur in the corpus.
//!
//! The covered ranges are the union of the [maximal matches](super::stretches), which skip most windows. Where windows
//! are short, or must start at words, each is one query of a batch instead.

use super::check_min_len;
use super::side_corpus::SideCorpus;
use super::stretches::MatchOptions;
use crate::bits::array;
use crate::block::{Reader, Scratch, Spool, Streams, Writer};
use crate::error::Result;
use crate::input::InputOptions;
use crate::query::{Matching, Query};
use crate::store::{Document, Index};
use crate::text::{Alphabet, HeldText, KeyPositions, Starts, Text, TextCursor};
use std::ops::Range;
use std::path::Path;

const POSITION_BYTES: usize = 6;
/// Chance matches are nearly as long as shorter windows, so little could be skipped.
const LEAST_BYTES_TO_SKIP: u64 = 20;

/// One document of a test set. As an iterator, it gives its ranges that occur in the corpus.
pub struct Overlap<'o> {
    /// The document's name and length. It is the test set's, so [`Index::extract`] does not know it.
    pub document: Document,
    /// The bytes in all its ranges.
    pub covered: u64,
    /// Whether it holds no window, so that it was not checked and may be in the corpus all the same.
    pub too_short: bool,
    alphabet: Alphabet,
    ranges: &'o mut Reader,
    unread: u64,
}

fn read_range(reader: &mut Reader) -> Result<Range<u64>> {
    Ok(reader.uint(POSITION_BYTES)?..reader.uint(POSITION_BYTES)?)
}

fn write_range(out: &mut Writer, range: Range<u64>) -> Result<()> {
    out.uint(range.start, POSITION_BYTES).and_then(|()| out.uint(range.end, POSITION_BYTES))
}

impl Iterator for Overlap<'_> {
    type Item = Result<Range<u64>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.unread = self.unread.checked_sub(1)?;
        let offset = |position| self.alphabet.symbols_in(position - self.document.text.start);
        Some(read_range(self.ranges).map(|range| offset(range.start)..offset(range.end)))
    }
}

impl Index {
    /// Gives `visit` each document of the file or folder `test_set` (`-` is standard input), with
    /// its maximal ranges that are covered by windows of `min_len` bytes which occur in the corpus.
    /// With [`Starts::Words`](crate::Starts::Words), the windows start at words in both. In a token index, all
    /// counts tokens. An [alarm](crate::Event::Alarm) says how many documents are [too short](Overlap::too_short),
    /// and what of the test set was skipped.
    pub fn overlap(
        &self,
        test_set: impl AsRef<Path>,
        input: &InputOptions,
        min_len: u64,
        mut visit: impl FnMut(&mut Overlap<'_>) -> Result<()>,
    ) -> Result<()> {
        check_min_len(min_len)?;
        let alphabet = self.alphabet();
        let tests = SideCorpus::for_index(self, test_set.as_ref(), input)?;
        tests.alarm_of_unchecked(self, min_len)?;
        let found = match alphabet.bytes_of(min_len) {
            bytes if bytes < LEAST_BYTES_TO_SKIP || self.starts() == Starts::Words => {
                self.covered_by_windows(&tests, bytes as usize)?
            }
            _ => self.covered_by_stretches(&tests, min_len)?,
        };

        let share = self.workspace().claim_streams(Streams(2 + TextCursor::STREAMS));
        let context = share.context();
        // One reader runs ahead, to add up a document's ranges before the other gives them out.
        let mut ahead = found.reader(0, context.stream_buffer()?);
        let mut ranges = found.reader(0, context.stream_buffer()?);
        let mut next_ahead = || (!ahead.is_finished()).then(|| read_range(&mut ahead)).transpose();
        let mut upcoming = next_ahead()?;
        tests.items(context, self, min_len)?.try_for_each(|item| {
            let (document, too_short) = item?;
            let mut overlap = Overlap {
                document,
                too_short,
                covered: 0,
                alphabet,
                ranges: &mut ranges,
                unread: 0,
            };
            while let Some(range) =
                upcoming.clone().filter(|range| range.start < overlap.document.text.end)
            {
                (overlap.covered, overlap.unread) = (
                    overlap.covered + alphabet.symbols_in(range.end - range.start),
                    overlap.unread + 1,
                );
                upcoming = next_ahead()?;
            }
            visit(&mut overlap)?;
            overlap.try_for_each(|range| range.map(drop))
        })
    }

    /// The ranges, as positions in the test set's text.
    fn covered_by_stretches(&self, tests: &SideCorpus, min_len: u64) -> Result<Spool> {
        let mut share = self.workspace().claim_most(Streams(1));
        let context = share.context();
        let mut out = Writer::new(Scratch::new(context, 0).device(), context.stream_buffer()?);
        self.stretches_of(tests, MatchOptions::new(min_len), &mut share, |stretches| {
            let first = stretches.document.text.start;
            let mut open = None::<Range<u64>>;
            for stretch in stretches {
                let Range { start, end } = stretch?.range;
                let [start, end] =
                    [start, end].map(|offset| first + self.alphabet().bytes_of(offset));
                match &mut open {
                    Some(range) if start <= range.end => range.end = end,
                    _ => open
                        .replace(start..end)
                        .map_or(Ok(()), |range| write_range(&mut out, range))?,
                }
            }
            open.map_or(Ok(()), |range| write_range(&mut out, range))
        })?;
        out.finish()
    }

    /// The same, for windows of `min_len` bytes.
    fn covered_by_windows(&self, tests: &SideCorpus, min_len: usize) -> Result<Spool> {
        // Beside the cursor over the keys, one stream is for the result and two stand for the window.
        let share = self.workspace().claim_up_to(usize::MAX, Streams(TextCursor::STREAMS + 3));
        let context = share.context();
        let mut out = Writer::new(Scratch::new(context, 0).device(), context.stream_buffer()?);
        let mut write = |range| write_range(&mut out, range);
        let _window =
            context.lease(min_len.min(tests.text.len() as usize) + context.block_size())?;

        let mut keys = KeyPositions::new(context, &tests.text, self.starts())?;
        let mut next_key = keys.next()?;
        let mut open = None::<Range<u64>>;
        let mut batch = self.batch_within(share.bytes(), Matching::new(), |query: Query| {
            let position = u64::from_le_bytes(array(query.label, 0));
            let document_start = u64::from_le_bytes(array(query.label, 8));
            let end = position + min_len as u64;
            match &mut open {
                _ if query.answer.count() == 0 => {}
                Some(range) if position <= range.end && range.start >= document_start => {
                    range.end = end
                }
                _ => open.replace(position..end).map_or(Ok(()), &mut write)?,
            }
            Ok(())
        })?;
        let mut held = HeldText::default();
        let mut bytes = Vec::new();
        for document in tests.documents() {
            let text = document?.text;
            let mut position = text.start;
            bytes.clear();
            tests.read(&mut held, text.clone(), |piece| {
                bytes.extend_from_slice(piece);
                for window in bytes.windows(min_len) {
                    while next_key.is_some_and(|key| key < position) {
                        next_key = keys.next()?;
                    }
                    if next_key == Some(position) {
                        batch.push_stored(
                            window,
                            [position, text.start].map(u64::to_le_bytes).as_flattened(),
                        )?;
                    }
                    position += 1;
                }
                bytes.drain(..bytes.len().saturating_sub(min_len - 1));
                Ok(())
            })?;
        }
        batch.finish()?;
        open.map_or(Ok(()), write)?;
        out.finish()
    }
}
