//! `sbtree verify`

use super::command::Command;
use super::global::Global;
use super::idle_flags::{NO_ROWS, Rule};
use super::progress;
use sbtree::{Dictionary, Index, Result};
use std::path::PathBuf;

/// Check all checksums, the tree's invariants and the suffix order
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree verify corpus.idx -M 1GiB")]
pub struct Args {
    /// The folder of an index or a dictionary
    index: PathBuf,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_ROWS];

    fn run(self, global: &Global) -> Result<()> {
        match Dictionary::exists(&self.index) {
            true => global.with_dictionary(&self.index, |dictionary| dictionary.verify())?,
            false => progress::with_bar(global, global.options().cache(0), |options| {
                global.with_index(&self.index, options, Index::verify)
            })?,
        }
        global.notice(&format!("{} is sound", self.index.display()));
        Ok(())
    }
}
