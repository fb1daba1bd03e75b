//! The documents that have several patterns.
//!
//! The rarest pattern's matches name the documents to look at, and each other pattern thins them out in turn. A pattern
//! is either listed, or looked for in just those documents' text, whichever its count makes [cheaper](cost). Both are
//! exact. This is done in [rounds]. One pattern is in memory at a time, so there may be any number of them.

mod cost;
mod in_text;
mod rounds;
mod seeker;
mod terms;
mod windows;

use super::matching::Matching;
use crate::block::{Share, Streams};
use crate::error::{Error, Result};
use crate::store::{Document, Index};
use rounds::Rounds;
use terms::{Kind, SORTING_BYTES, Term, TermSorter};

/// Two for each queue that may spill: the terms, and the windows before and after a term.
const STREAMS: Streams = Streams(6);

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

/// A [`Selection`] that takes more patterns, however many. See [`Index::selector`].
#[must_use = "the documents are found by `finish`"]
pub struct Selector<'i> {
    rounds: Rounds<'i>,
    terms: TermSorter,
    /// How many wanted patterns there are, and the candidates of the rarest.
    wanted: u64,
    fewest_candidates: u64,
    share: Share,
}

impl Index {
    /// Gives `visit` each document that a selection describes, in order. The first are found before the rest
    /// are looked for, so an error from `visit` saves that work.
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
        visit: impl FnMut(Document) -> Result<()>,
    ) -> Result<()> {
        self.selector(selection)?.finish(visit)
    }

    /// As [`select`](Self::select), for patterns that come as a stream and need not fit in M.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("a", "salt"), ("b", "salt, pepper")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let mut selector = index.selector(&sbtree::Selection::default())?;
    /// for pattern in ["pepper", "salt"] {
    ///     selector.push(pattern)?;
    /// }
    /// let mut found = Vec::new();
    /// selector.finish(|document| Ok(found.push(document.number())))?;
    /// assert_eq!(found, [1]);
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn selector(&self, selection: &Selection) -> Result<Selector<'_>> {
        let share = self.workspace().claim_up_to(SORTING_BYTES, STREAMS);
        let rounds = Rounds {
            index: self,
            context: share.context().clone(),
            matching: (!selection.is_regex).then_some(selection.matching),
            distance: selection.within.filter(|&distance| distance < u64::MAX),
            has_overrun: false,
        };
        let terms = TermSorter::new(share.context(), share.bytes())?;
        let mut selector =
            Selector { rounds, terms, wanted: 0, fewest_candidates: u64::MAX, share };
        selection.wanted.iter().try_for_each(|pattern| selector.add(pattern, true))?;
        selection.unwanted.iter().try_for_each(|pattern| selector.add(pattern, false))?;
        Ok(selector)
    }
}

impl Selector<'_> {
    /// Adds a pattern that a document must have.
    pub fn push(&mut self, pattern: impl AsRef<[u8]>) -> Result<()> {
        self.add(pattern.as_ref(), true)
    }

    fn add(&mut self, pattern: &[u8], is_wanted: bool) -> Result<()> {
        let index = self.rounds.index;
        index.context.check_stop()?;
        let Some(matching) = self.rounds.matching else {
            let search = index.regex(pattern)?;
            let literals = search.plan().literals.as_ref();
            let candidates = literals.map_or(u64::MAX, |all| all.iter().map(|own| own.1).sum());
            let kind = if search.plan().scans { Kind::Scanned } else { Kind::Checked };
            return self.keep(Term { is_wanted, candidates, kind, pattern });
        };
        let pattern = &*index.as_searched(pattern)?;
        let answer = index.uncounted_answer(pattern.into(), matching)?;
        let kind = match (answer.criteria.filters(), matching.both_strands) {
            (true, _) => Kind::Checked,
            (false, true) => Kind::Listed,
            (false, false) => Kind::Plain,
        };
        let candidates = answer.candidates();
        drop(answer);
        self.keep(Term { is_wanted, candidates, kind, pattern })
    }

    fn keep(&mut self, term: Term) -> Result<()> {
        if term.is_wanted {
            self.wanted += 1;
            self.fewest_candidates = self.fewest_candidates.min(term.candidates);
        }
        self.terms.push(term)
    }

    /// Gives `visit` each document, in order.
    pub fn finish(mut self, visit: impl FnMut(Document) -> Result<()>) -> Result<()> {
        if self.wanted == 0 {
            return Err(Error::invalid("a selection needs a pattern"));
        }
        if self.wanted == 1 && self.rounds.distance.take().is_some() {
            self.rounds.index.context.notice(
                "`within` has no effect: it is the distance between patterns, and there is only one (`not_` applies to the whole document)",
            );
        }
        if self.fewest_candidates == 0 {
            return Ok(());
        }
        let terms = self.terms.finish()?;
        self.share.keep(0);
        self.rounds.run(terms, self.fewest_candidates, visit)
    }
}
