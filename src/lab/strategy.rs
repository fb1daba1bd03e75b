//! The choice of search, over one index and through one set of counters.

use super::descent::{InNode, descend};
use super::sorted_array;
use crate::error::{Error, Result};
use crate::parse::choices;
use crate::query::{Answer, Matching};
use crate::store::Index;
use crate::tree::{Searcher, Step};
use std::ops::Range;

/// Steps may take a sixteenth of M, or this much.
const STEP_BYTES_ALWAYS_ALLOWED: usize = 2 << 20;

/// A way to search an index. All give the same answers; they differ in what they read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Binary search over the suffix order: O((|P|/B + 1) log N) reads.
    Sa,
    /// The same, skipping matched bytes by range minima over the lcps: O(|P| + log N) comparisons.
    SaLcp,
    /// The B-tree, with binary search in each node.
    Btree,
    /// Blind search, comparing from the pattern's start at each level: O((|P|/B + 1) log_B N).
    Patricia,
    /// Blind search with pass-down as Ferragina and Grossi published it: no separators.
    Published,
    /// Pass-down, with separators in the inner nodes: O(|P|/B + log_B N).
    #[default]
    PatriciaLcp,
}

choices!(Strategy {
    Sa: "sa",
    SaLcp: "sa-lcp",
    Btree: "btree",
    Patricia: "patricia",
    Published: "published",
    PatriciaLcp: "patricia-lcp",
});

impl Strategy {
    fn find(self, searcher: &mut Searcher, pattern: &[u8]) -> Result<Range<u64>> {
        match self {
            Strategy::Sa => sorted_array::find(searcher, pattern, false),
            Strategy::SaLcp => sorted_array::find(searcher, pattern, true),
            Strategy::Btree => descend(searcher, pattern, InNode::BinarySearch),
            Strategy::Patricia => {
                descend(searcher, pattern, InNode::BlindSearch { pass_down: false })
            }
            Strategy::Published => {
                descend(searcher, pattern, InNode::BlindSearch { pass_down: true })
            }
            Strategy::PatriciaLcp => searcher.find(pattern),
        }
    }
}

impl Index {
    /// As [`search_with`](Self::search_with), by any strategy.
    pub fn search_by(
        &self,
        strategy: Strategy,
        pattern: impl AsRef<[u8]>,
        matching: Matching,
    ) -> Result<Answer<'_>> {
        match strategy == Strategy::default() {
            true => self.search_with(pattern, matching),
            false => self.answer(pattern.as_ref(), matching, |reader, pattern| {
                strategy.find(reader.tree_searcher(), pattern)
            }),
        }
    }

    /// As [`search_by`](Self::search_by), with every step of the way. It fails if the steps take
    /// more than 2 MiB and a sixteenth of M, as those of many thousand mismatches do.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// # sbtree::IndexBuilder::new(&path).documents([("river", "mississippi")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// let (answer, steps) = index.explain(sbtree::Strategy::default(), "ssi", sbtree::Matching::new())?;
    /// assert_eq!((answer.count(), steps[0].method, steps[0].compared), (2, "blind search", 3));
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn explain(
        &self,
        strategy: Strategy,
        pattern: impl AsRef<[u8]>,
        matching: Matching,
    ) -> Result<(Answer<'_>, Vec<Step>)> {
        let mut steps = Vec::new();
        let most_bytes = (self.context().memory() / 16).max(STEP_BYTES_ALWAYS_ALLOWED);
        let answer = self.answer(pattern.as_ref(), matching, |reader, pattern| {
            let searcher = reader.tree_searcher();
            searcher.steps = Some(Vec::new());
            let ranks = strategy.find(searcher, pattern)?;
            steps.extend(searcher.steps.take().into_iter().flatten());
            if size_of_val(&steps[..]) > most_bytes {
                let what = "the list of steps (its limit grows with `memory`)";
                return Err(Error::too_large(what, most_bytes as u64));
            }
            Ok(ranks)
        })?;
        Ok((answer, steps))
    }
}
