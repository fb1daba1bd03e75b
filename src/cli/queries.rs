//! What `count`, `locate` and `select` share: their flags, and how patterns are answered.

use super::flags::Flags;
use super::global::Global;
use super::patterns::SearchArgs;
use super::print::rows::Rows;
use sbtree::settings::{Caching, SearchRules};
use sbtree::{Format, Index, Matching, Options, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct QueryArgs {
    /// The index's folder
    index: PathBuf,
    #[command(flatten)]
    pub search: SearchArgs,
    #[command(flatten)]
    pub rules: Flags<SearchRules>,
    /// Read each as a regular expression, with the matches of rg --only-matching
    #[arg(long, conflicts_with_all = ["word", "both_strands", "mismatches", "wildcard", "iupac", "hex", "ids"])]
    pub regex: bool,
    #[command(flatten)]
    caching: Flags<Caching>,
    /// Answer in input order and share no work, so that reads are each query's own
    #[arg(long)]
    pub one_by_one: bool,
}

/// A pattern as its rows name it.
pub struct Asked<'q> {
    pub number: u64,
    /// The pattern as the user wrote it.
    pub shown: &'q [u8],
    /// The name of its record; empty if it has none.
    pub name: &'q [u8],
}

impl QueryArgs {
    fn options(&self, global: &Global) -> Options {
        self.caching.apply(global.options())
    }

    pub fn matching(&self) -> Matching {
        self.rules.apply(Matching::new())
    }

    /// Opens the index, and prints the rows that `work` makes.
    pub fn run(
        &self,
        global: &Global,
        work: impl FnOnce(&Index, &mut Rows) -> Result<()>,
    ) -> Result<()> {
        global.with_index(&self.index, self.options(global), |index| {
            Rows::print(global.json, |rows| work(index, rows))
        })
    }

    /// Gives `visit` each pattern and its name, in input order.
    pub fn for_each(
        &self,
        global: &Global,
        index: &Index,
        visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        // An index that folds patterns folds the wildcard with them.
        let wildcard = self.rules.wildcard.filter(|_| !index.info().folds_patterns);
        // An expression may start as JSON or FASTA does.
        let usual = if self.regex { Format::Lines } else { Format::Auto };
        self.search.for_each(index, wildcard, usual, self.options(global), visit)
    }

    /// Lets `answer` print each pattern's rows before the next is read.
    pub fn answer_each(
        &self,
        global: &Global,
        index: &Index,
        rows: &mut Rows,
        mut answer: impl FnMut(&[u8], &Asked, &mut Rows) -> Result<()>,
    ) -> Result<()> {
        let mut number = 0;
        self.for_each(global, index, |pattern, name| {
            answer(
                pattern,
                &Asked { number, shown: &self.search.shown(index, pattern)?, name },
                rows,
            )?;
            number += 1;
            // Another program may be waiting for each answer before it asks again.
            if self.one_by_one && self.search.source.reads_stdin() { rows.flush() } else { Ok(()) }
        })
    }
}

impl Asked<'_> {
    /// Adds the query's name to a row, if it has one.
    pub fn add_name<'r>(&self, rows: &'r mut Rows) -> &'r mut Rows {
        if self.name.is_empty() { rows } else { rows.text("name", self.name) }
    }
}
