//! Which stretches of a query occur in the corpus, and where: its super-maximal exact matches.
//!
//! Each segment and each strand is searched alone, by [skipping](sweep). A stretch that is maximal over all of
//! them is maximal in each that has it. So one sort by start joins their results, and drops what lies in another.

mod cycle;
mod finding;
mod options;
mod report;
mod side;
mod sweep;

pub use options::MatchOptions;
pub use report::{Stretch, Stretches};

use super::check_min_len;
use super::side_corpus::SideCorpus;
use crate::block::{Share, Streams, divide};
use crate::error::{Error, Result};
use crate::input::InputOptions;
use crate::query::RangeMinima;
use crate::store::Index;
use crate::text::Starts;
use std::path::Path;

/// How a search for stretches divides its share.
struct Division {
    /// While the sweeps run.
    sorter: usize,
    readers: usize,
    /// While the stretches are reported. The rest is given back, for the occurrences that the caller asks for.
    sorted: usize,
    minima: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        let [sorter, readers] = divide(memory, [(1, 2), (1, 2)]);
        let [sorted, minima] = divide(memory, [(1, 4), (1, 8)]);
        Division { sorter, readers, sorted, minima }
    }
}

impl Index {
    /// Gives `visit` each document of a file or folder (`-` is standard input), with its stretches that occur in
    /// the index and lie in no longer one that does. With [`Starts::Words`], they start at words in both.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let [path, query] = ["index", "query"].map(|name| folder.path().join(name));
    /// # sbtree::IndexBuilder::new(&path).documents([("a", "to be or not")]).build()?;
    /// # let index = sbtree::Index::open(&path)?;
    /// std::fs::write(&query, "or not to be").unwrap();
    /// let mut found = Vec::new();
    /// index.maximal_matches(&query, &Default::default(), sbtree::MatchOptions::new(4), |stretches| {
    ///     stretches.try_for_each(|stretch| Ok(found.push(stretch?.range)))
    /// })?;
    /// assert_eq!(found, [0..6, 7..12]);
    /// # Ok::<(), sbtree::Error>(())
    /// ```
    pub fn maximal_matches(
        &self,
        queries: impl AsRef<Path>,
        input: &InputOptions,
        options: MatchOptions,
        visit: impl FnMut(&mut Stretches<'_>) -> Result<()>,
    ) -> Result<()> {
        check_min_len(options.min_len)?;
        if options.both_strands && self.starts() != Starts::Bytes {
            return Err(Error::invalid(format!(
                "`both_strands` needs an index of all bytes, and {} is one of {}",
                self.path().display(),
                self.starts()
            )));
        }
        let queries = SideCorpus::for_index(self, queries.as_ref(), input)?;
        self.stretches_of(&queries, options, &mut self.workspace().claim_most(Streams(0)), visit)
    }

    pub(super) fn stretches_of(
        &self,
        queries: &SideCorpus,
        options: MatchOptions,
        share: &mut Share,
        visit: impl FnMut(&mut Stretches<'_>) -> Result<()>,
    ) -> Result<()> {
        let memory = Division::of(share.bytes());
        let found =
            finding::find(self, share.context(), queries, options, memory.sorter, memory.readers)?;
        let found = found.finish(memory.sorted)?;
        share.keep(memory.sorted + memory.minima);
        let minima = RangeMinima::new(self, memory.minima)?;
        report::for_each_document(self, queries, found, &minima, options, visit)
    }
}
