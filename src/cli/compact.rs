//! `sbtree compact`

use super::build::keep_stages_on_signal;
use super::command::Command;
use super::global::Global;
use super::idle_flags::{NO_ROWS, Rule};
use super::progress;
use sbtree::{Index, Result};
use std::path::PathBuf;

/// Make an index one segment of the newest format, by sorting its documents again
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree compact corpus.idx -M 1GiB")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_ROWS];

    fn run(self, global: &Global) -> Result<()> {
        keep_stages_on_signal(&self.index);
        progress::run_build(global, "compacted", &self.index, |options| {
            Index::compact(&self.index, options)
        })
    }
}
