//! The documents that have several patterns.
//!
//! The rarest pattern's matches name the documents to look at, and each other pattern thins them out in turn. It is
//! either listed too, or looked for in just those documents' text, whichever its count makes cheaper. Both are exact.

use super::answer::Answer;
use super::in_text::TextSeeker;
use super::matches::Match;
use super::matching::Matching;
use crate::block::SpillQueue;
use crate::error::{Error, Result};
use crate::store::{Document, Index};
use crate::tree::Searcher;
use std::ops::Range;

/// In bytes of text that take as long to search: listing a match, and getting at a document.
const MATCH_COST: u64 = 40;
const DOCUMENT_COST: u64 = 6 << 10;

/// What [`Index::select`] looks for.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Selection {
    wanted: Vec<Vec<u8>>,
    unwanted: Vec<Vec<u8>>,
    within: Option<u64>,
    matching: Matching,
    is_regex: bool,
}

impl Selection {
    /// The documents that have all these patterns.
    pub fn new<P: AsRef<[u8]>>(patterns: impl IntoIterator<Item = P>) -> Selection {
        Selection {
            wanted: patterns.into_iter().map(|own| own.as_ref().to_vec()).collect(),
            ..Selection::default()
        }
    }

    /// Leaves out the documents that have this pattern anywhere.
    pub fn without(mut self, pattern: impl AsRef<[u8]>) -> Selection {
        self.unwanted.push(pattern.as_ref().to_vec());
        self
    }

    /// Asks for a match of each pattern whose starts are at most so many bytes, or tokens, apart.
    pub fn within(self, distance: u64) -> Selection {
        Selection { within: Some(distance), ..self }
    }

    /// Sets the rules for what a match is.
    pub fn matching(self, matching: Matching) -> Selection {
        Selection { matching, ..self }
    }

    /// Takes the patterns for [regular expressions](Index::regex), which have no other rules.
    pub fn regex(self, is_regex: bool) -> Selection {
        Selection { is_regex, ..self }
    }
}

/// Finds a pattern's matches at places that never go back.
enum Seeker<'s> {
    Listed { matches: &'s mut dyn Iterator<Item = Result<Match>>, upcoming: Option<Match> },
    InText(Box<TextSeeker<'s>>),
}

/// Ranges of documents, in order. From each of their offsets, all patterns so far start within the distance.
struct Windows {
    queue: SpillQueue,
    documents: u64,
    last_document: Option<u64>,
}

impl Index {
    /// Gives `visit` each document that a selection describes, in order.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("a", "salt, pepper"), ("b", "salt, sugar, pepper")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let mut found = Vec::new();
    /// let selection = sbtree::Selection::new(["pepper", "salt"]).without("sugar");
    /// index.select(&selection, |document| Ok(found.push(document.number())))?;
    /// assert_eq!(found, [0]);
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn select(
        &self,
        selection: &Selection,
        mut visit: impl FnMut(Document) -> Result<()>,
    ) -> Result<()> {
        let sized = |pattern| Ok((self.most_matches(pattern, selection)?, pattern));
        let mut wanted =
            selection.wanted.iter().map(Vec::as_slice).map(sized).collect::<Result<Vec<_>>>()?;
        wanted.sort();
        let ((_, rarest), others) =
            wanted.split_first().ok_or_else(|| Error::invalid("a selection needs a pattern"))?;
        let distance = selection.within.unwrap_or(u64::MAX);
        // Without a distance, a document's first offset stands for all.
        let whole = 0..selection.within.map_or(1, |_| u64::MAX);
        let mut windows = self.with_seeker(rarest, selection, None, |seeker, kept| {
            let mut least = 0;
            while let Some(document) = seeker.first_listed(least, 0)?.map(|found| found.0) {
                kept.keep_near(seeker, document, whole.clone(), distance)?;
                least = document + 1;
            }
            Ok(())
        })?;
        for (_, pattern) in others {
            windows =
                self.with_seeker(pattern, selection, Some(windows.documents), |seeker, kept| {
                    while let Some((document, range)) = windows.pop()? {
                        kept.keep_near(seeker, document, range, distance)?;
                    }
                    Ok(())
                })?;
        }
        for pattern in &selection.unwanted {
            windows =
                self.with_seeker(pattern, selection, Some(windows.documents), |seeker, kept| {
                    windows.for_each_document(|document| match seeker.seek(document, 0)? {
                        Some(_) => Ok(()),
                        None => kept.push(document, 0..1),
                    })
                })?;
        }
        windows.for_each_document(|number| visit(self.document(number)?))
    }

    fn most_matches(&self, pattern: &[u8], selection: &Selection) -> Result<u64> {
        if !selection.is_regex {
            return Ok(self.answer_for(pattern, selection)?.candidates());
        }
        let search = self.regex(pattern)?;
        Ok(search
            .plan()
            .literals
            .as_ref()
            .map_or(u64::MAX, |all| all.iter().map(|own| own.1).sum()))
    }

    fn answer_for(&self, pattern: &[u8], selection: &Selection) -> Result<Answer<'_>> {
        self.uncounted_answer(self.as_searched(pattern)?, selection.matching, Searcher::find)
    }

    /// The windows that `thin_out` keeps. It asks about so many `documents`, or else about all.
    fn with_seeker(
        &self,
        pattern: &[u8],
        selection: &Selection,
        documents: Option<u64>,
        thin_out: impl FnOnce(&mut Seeker, &mut Windows) -> Result<()>,
    ) -> Result<Windows> {
        let mut kept =
            Windows { queue: SpillQueue::new(&self.context), documents: 0, last_document: None };
        if selection.is_regex {
            let search = self.regex(pattern)?;
            if documents != Some(0) {
                thin_out(&mut Seeker::listed(&mut search.matches())?, &mut kept)?;
            }
            return Ok(kept);
        }
        let answer = self.answer_for(pattern, selection)?;
        let is_plain = !answer.criteria.filters() && !selection.matching.both_strands;
        match documents {
            Some(0) => {}
            Some(documents) if is_plain && self.is_cheaper_in_text(answer.count(), documents) => {
                let searched = self.as_searched(pattern)?;
                thin_out(&mut Seeker::InText(TextSeeker::new(self, &searched).into()), &mut kept)?;
            }
            _ => thin_out(&mut Seeker::listed(&mut answer.matches())?, &mut kept)?,
        }
        Ok(kept)
    }

    fn is_cheaper_in_text(&self, count: u64, documents: u64) -> bool {
        let info = self.info();
        // A search ends at the first match, which in text that has many is soon.
        let searched =
            (info.text_bytes / info.documents.max(1)).min(4 * info.text_bytes / count.max(1));
        documents.min(info.documents).saturating_mul(DOCUMENT_COST + searched)
            < count.saturating_mul(MATCH_COST)
    }
}

impl Windows {
    fn push(&mut self, document: u64, range: Range<u64>) -> Result<()> {
        self.documents += u64::from(self.last_document.replace(document) != Some(document));
        self.queue.push_number(document).and_then(|()| self.queue.push_range(range))
    }

    fn pop(&mut self) -> Result<Option<(u64, Range<u64>)>> {
        Ok(self.queue.pop_number()?.zip(self.queue.pop_range()?))
    }

    fn for_each_document(&mut self, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let mut last = None;
        while let Some((document, _)) = self.pop()? {
            if last.replace(document) != Some(document) {
                visit(document)?;
            }
        }
        Ok(())
    }

    /// Adds the offsets of a range from which a match starts within `distance`.
    fn keep_near(
        &mut self,
        seeker: &mut Seeker,
        document: u64,
        mut range: Range<u64>,
        distance: u64,
    ) -> Result<()> {
        while !range.is_empty()
            && let Some(start) = seeker.seek(document, range.start)?
        {
            let near = range.start.max(start.saturating_sub(distance))..range.end.min(start + 1);
            if !near.is_empty() {
                self.push(document, near)?;
            }
            range.start = start + 1;
        }
        Ok(())
    }
}

impl<'s> Seeker<'s> {
    fn listed(matches: &'s mut dyn Iterator<Item = Result<Match>>) -> Result<Seeker<'s>> {
        Ok(Seeker::Listed { upcoming: matches.next().transpose()?, matches })
    }

    /// The document and offset of the first listed match from a place on.
    fn first_listed(&mut self, document: u64, offset: u64) -> Result<Option<(u64, u64)>> {
        let Seeker::Listed { matches, upcoming } = self else { return Ok(None) };
        let place = |found: &Match| (found.document.number(), found.offset);
        while upcoming.as_ref().is_some_and(|found| place(found) < (document, offset)) {
            *upcoming = matches.next().transpose()?;
        }
        Ok(upcoming.as_ref().map(place))
    }

    /// The start of the first match in a document from `offset` on.
    fn seek(&mut self, document: u64, offset: u64) -> Result<Option<u64>> {
        if let Seeker::InText(seeker) = self {
            return seeker.seek(document, offset);
        }
        Ok(self
            .first_listed(document, offset)?
            .filter(|found| found.0 == document)
            .map(|found| found.1))
    }
}
