//! `sbtree common`

use super::command::Command;
use super::global::Global;
use super::print::symbols::Symbols;
use super::repeats;
use sbtree::Result;
use std::path::PathBuf;

/// Find the longest string that all documents share, or K of them
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree common strains.idx
  sbtree common corpus.idx --min-docs 100 --limit 3")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// How many documents must have it [default: all]
    #[arg(long, value_name = "K")]
    min_docs: Option<u64>,
    /// List only the first N occurrences
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Command for Args {
    fn run(self, global: &Global) -> Result<()> {
        global.analyse(&self.index, |index, rows| {
            let found = index.longest_common(self.min_docs.unwrap_or(index.info().documents))?;
            repeats::print(Symbols::of(index, false), &found, self.limit, rows)
        })
    }
}
