//! The passages that have occurred before.
//!
//! Suffixes that share L bytes are neighbours. Of each such group all but the earliest are marked,
//! and one permutation puts the marks in text order: a scan and O(sort(marks)).

use super::check_min_len;
use crate::block::{Scratch, Session};
use crate::error::Result;
use crate::sort::Permuter;
use crate::store::{Document, Index};
use crate::text::{Span, Text};
use std::ops::Range;

/// A range of one document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Passage {
    /// The document.
    pub document: Document,
    /// The bytes, from the document's start.
    pub range: Range<u64>,
}

impl Index {
    /// Gives `visit`, in corpus order, the maximal ranges covered by windows of `min_len` bytes that
    /// also start earlier in the corpus. Cutting them leaves the first copy of each such passage.
    /// With [`Starts::Words`](crate::Starts::Words), both windows start at words.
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
        let context = self.context();
        let segment = self.single_segment()?;
        let len = segment.text.len();
        let share = self.workspace().claim_most();
        let memory = share.bytes();
        let marks =
            Permuter::new(&Scratch::new(context, 4 * len), len, 0, memory / 4 * 3, memory / 4 * 3);
        let mut input = marks.input()?;
        let mut earliest = 0;
        segment.tree.scan(context, |suffix| {
            let position = suffix.position.0;
            if suffix.lcp() < min_len {
                earliest = position;
                return Ok(());
            }
            let later = position.max(earliest);
            earliest = position.min(earliest);
            input.push(later, 0)
        })?;
        input.finish()?;

        let mut cursor = segment.documents.cursor();
        let mut session = Session::new(None);
        let mut span = Span::default();
        let mut open = None::<Passage>;
        marks.finish().for_each(|position, _| {
            if let Some(passage) = open.as_mut().filter(|passage| {
                position < span.text.end && position - span.text.start <= passage.range.end
            }) {
                passage.range.end = position - span.text.start + min_len;
                return Ok(());
            }
            cursor.move_to(&mut session, &mut span, position)?;
            let document = Document::read(&mut cursor, &mut session, &span, 0)?;
            let start = position - span.text.start;
            open.replace(Passage { document, range: start..start + min_len })
                .map_or(Ok(()), &mut visit)
        })?;
        open.map_or(Ok(()), visit)
    }
}
