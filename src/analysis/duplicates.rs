//! The passages that have occurred before.
//!
//! In one segment, suffixes that share L bytes are neighbours. Of each such group all but the earliest
//! are marked, and one permutation puts the marks in text order: a scan and O(sort(marks)). Several
//! segments have no common order, so their text is [searched](crate::windows) as `clean` searches files.
//!
//! Both give the same rows. The first stays because it is several times faster for short windows, at word
//! starts and on tokens, and needs neither fingerprints nor memory for a window.

use super::check_min_len;
use super::joined::Joined;
use crate::block::{Meter, Scratch, Share, SpillStack, Streams};
use crate::error::Result;
use crate::sort::Permuter;
use crate::store::{Document, Index, Segment};
use crate::text::{Starts, Text};
use crate::windows::{self, Hashes, Search, Span, WindowRound};
use std::ops::Range;

/// A range of one document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Passage {
    /// The document.
    pub document: Document,
    /// The bytes, from the document's start.
    pub range: Range<u64>,
    /// The document with the first copy of the range's first window. Later windows may be from elsewhere.
    pub earlier_document: Document,
    /// Where that copy starts.
    pub earlier_offset: u64,
}

impl Index {
    /// Gives `visit`, in corpus order, the maximal ranges covered by windows of `min_len` bytes that
    /// also start earlier in the corpus. Cutting them leaves the first copy of each such passage.
    /// With [`Starts::Words`](crate::Starts::Words), both windows start at words. In a token index, all counts tokens.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("a", "to be or not"), ("b", "not to be!")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let mut cuts = Vec::new();
    /// index.duplicates(5, |cut| Ok(cuts.push(index.extract(&cut.document, cut.range)?)))?;
    /// assert_eq!(cuts, [b"to be"]);
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn duplicates(
        &self,
        min_len: u64,
        mut visit: impl FnMut(Passage) -> Result<()>,
    ) -> Result<()> {
        check_min_len(min_len)?;
        let alphabet = self.alphabet();
        let min_len = alphabet.bytes_of(min_len);
        let text = Joined::new(self);
        let (mut later, mut earlier) = (text.finder(), text.finder());
        let mut open = None::<Passage>;
        let cover = |span: Span| {
            let (document, start) = later.document_at(span.start)?;
            let end = start + alphabet.symbols_in(span.len);
            let is_continued = |passage: &&mut Passage| {
                passage.document.number() == document.number() && start <= passage.range.end
            };
            if let Some(passage) = open.as_mut().filter(is_continued) {
                passage.range.end = end;
                return Ok(());
            }
            let (earlier_document, earlier_offset) = earlier.document_at(span.source)?;
            let passage = Passage {
                document: document.clone(),
                range: start..end,
                earlier_document: earlier_document.clone(),
                earlier_offset,
            };
            open.replace(passage).map_or(Ok(()), &mut visit)
        };
        // Most are open while the windows at word starts are listed: a text cursor's three, and the list.
        let share = self.workspace().claim_most(Streams(4));
        match &self.segments[..] {
            [segment] => self.repeats_in_tree(segment, min_len, &share, cover)?,
            _ => self.repeats_in_text(&text, min_len, &share, cover)?,
        }
        open.map_or(Ok(()), visit)
    }

    /// Gives `visit` each repeated window, in order.
    fn repeats_in_tree(
        &self,
        segment: &Segment,
        min_len: u64,
        share: &Share,
        mut visit: impl FnMut(Span) -> Result<()>,
    ) -> Result<()> {
        let (context, memory) = (share.context(), share.bytes());
        let len = segment.len();
        let scratch = Scratch::new(context, 8 * len);
        let marks = Permuter::new(&scratch, len, len, memory / 8 * 5, memory / 4 * 3);
        let mut input = marks.input()?;
        // The later ones of a group wait for its earliest.
        let mut waiting = SpillStack::<u64>::new(&scratch)?;
        let mut earliest = 0;
        let mut mark = |waiting: &mut SpillStack<u64>, earliest| {
            while let Some(later) = waiting.pop()? {
                input.push(later, earliest)?;
            }
            Ok(())
        };
        segment.scan_suffixes(context, |suffix| {
            let position = suffix.position.0;
            if suffix.lcp() < min_len {
                return mark(&mut waiting, std::mem::replace(&mut earliest, position));
            }
            let later = position.max(earliest);
            earliest = position.min(earliest);
            waiting.push(later)
        })?;
        mark(&mut waiting, earliest)?;
        drop(waiting);
        input.finish()?;
        marks.finish().for_each(|start, source| visit(Span { start, len: min_len, source }))
    }

    /// Gives `visit` the ranges that repeated windows cover, in order.
    fn repeats_in_text(
        &self,
        text: &Joined,
        min_len: u64,
        share: &Share,
        visit: impl FnMut(Span) -> Result<()>,
    ) -> Result<()> {
        let (context, memory) = (share.context(), share.bytes());
        let mut open = text.windows(context, min_len)?;
        if open.count() == 0 {
            return Ok(());
        }
        Search::check_window(context, min_len, memory)?;
        let hashes = Hashes::new(crate::bits::random());
        let search = Search::new(context, memory, min_len as usize, &hashes, text.len());
        let search = Search { keeps_sources: true, ..search };
        let rounds = match self.starts() {
            Starts::Bytes => WindowRound::all(search.window_len),
            Starts::Words | Starts::Tokens => vec![WindowRound::LAST],
        };
        let mut repeated = Vec::new();
        for &round in &rounds {
            let meter = Meter::WHOLE.items(1, rounds.len() as u64);
            let outcome = windows::sift(&search, text, &open, round, meter)?
                .verdicts
                .into_outcome(&search)?;
            open = outcome.open;
            repeated.push(outcome.repeated);
        }
        context.counters().switch_phase(None);
        windows::with_first_copies(&search, &repeated, visit)
    }
}
