//! `sbtree discard`

use super::command::Command;
use super::global::Global;
use super::idle_flags::{Rule, STORE_AND_ROWS};
use sbtree::{IndexBuilder, Result};
use std::path::PathBuf;

/// Remove what an unfinished build left; a finished index there stays
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree discard corpus.idx")]
pub struct Args {
    /// The build's output
    index: PathBuf,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[Rule::new(
        STORE_AND_ROWS,
        "discard only deletes files, and the build has recorded where they are",
    )];

    fn run(self, global: &Global) -> Result<()> {
        let outcome = if IndexBuilder::discard_with(&self.index, global.options())? {
            "removed the"
        } else {
            "there is no"
        };
        global.notice(&format!("{outcome} unfinished build in {}", self.index.display()));
        Ok(())
    }
}
