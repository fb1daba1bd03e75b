//! Each analysis again, with a callback that can end it early.
//!
//! An analysis gives up at its callback's first error. So a break leaves it as an error, and
//! becomes a break again outside.

use super::{InnerNode, Mum, Mums, Overlap, Passage, Repeat};
use crate::block::Transfers;
use crate::error::{ErrorKind, Result};
use crate::input::InputOptions;
use crate::query::Strand;
use crate::store::{Document, Index};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::path::Path;

/// The value that a callback has broken with, if any.
struct Stop<B>(Cell<Option<B>>);

impl<B> Stop<B> {
    fn on_break(&self, flow: ControlFlow<B>) -> Result<()> {
        let ControlFlow::Break(value) = flow else { return Ok(()) };
        self.0.set(Some(value));
        Err(ErrorKind::Interrupted.into())
    }
}

fn until_break<B, C>(analysis: impl FnOnce(&Stop<B>) -> Result<C>) -> Result<ControlFlow<B, C>> {
    let stop = Stop(Cell::new(None));
    let outcome = analysis(&stop);
    match stop.0.into_inner() {
        Some(value) => Ok(ControlFlow::Break(value)),
        None => outcome.map(ControlFlow::Continue),
    }
}

/// # Analyses that stop early
///
/// Each ends as soon as `visit` breaks, and returns what it broke with. A break saves the work
/// that is left, but not the sorting that comes before the first result.
impl Index {
    /// As [`Index::walk`], until `visit` breaks.
    ///
    /// ```
    /// use std::ops::ControlFlow::{Break, Continue};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("fruit", "banana")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let thrice = index.walk_until(|node| {
    ///     Ok(if node.ranks.end - node.ranks.start == 3 { Break(node.depth) } else { Continue(()) })
    /// })?;
    /// assert_eq!(thrice, Break(1)); // "a"
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn walk_until<B>(
        &self,
        mut visit: impl FnMut(InnerNode) -> Result<ControlFlow<B>>,
    ) -> Result<ControlFlow<B>> {
        until_break(|stop| self.walk(|node| stop.on_break(visit(node)?)))
    }

    /// As [`Index::maximal_repeats`], until `visit` breaks.
    pub fn maximal_repeats_until<B>(
        &self,
        min_len: u64,
        mut visit: impl FnMut(Repeat<'_>) -> Result<ControlFlow<B>>,
    ) -> Result<ControlFlow<B>> {
        until_break(|stop| self.maximal_repeats(min_len, |repeat| stop.on_break(visit(repeat)?)))
    }

    /// As [`Index::duplicates`], until `visit` breaks.
    pub fn duplicates_until<B>(
        &self,
        min_len: u64,
        mut visit: impl FnMut(Passage) -> Result<ControlFlow<B>>,
    ) -> Result<ControlFlow<B>> {
        until_break(|stop| self.duplicates(min_len, |passage| stop.on_break(visit(passage)?)))
    }

    /// As [`Index::overlap`], until `visit` breaks.
    pub fn overlap_until<B>(
        &self,
        test_set: impl AsRef<Path>,
        input: &InputOptions,
        min_len: u64,
        mut visit: impl FnMut(&mut Overlap<'_>) -> Result<ControlFlow<B>>,
    ) -> Result<ControlFlow<B>> {
        until_break(|stop| {
            self.overlap(test_set, input, min_len, |overlap| stop.on_break(visit(overlap)?))
        })
    }
}

impl Mums {
    /// As [`Mums::for_each`], until either callback breaks.
    pub fn for_each_until<B>(
        self,
        mut begin: impl FnMut(&Document, Strand) -> Result<ControlFlow<B>>,
        mut found: impl FnMut(Mum) -> Result<ControlFlow<B>>,
    ) -> Result<ControlFlow<B, Transfers>> {
        until_break(|stop| {
            self.for_each(
                |record, strand| stop.on_break(begin(record, strand)?),
                |mum| stop.on_break(found(mum)?),
            )
        })
    }
}
