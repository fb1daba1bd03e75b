//! `sbtree add`

use super::build::{CorpusArgs, keep_stages_on_signal};
use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_ROWS, Rule};
use super::progress;
use sbtree::Result;
use std::path::PathBuf;

/// Add documents to an index, as a new segment
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree add corpus.idx new-shard.jsonl.zst
  tail -n 1000 app.log | sbtree add logs.idx - --format lines")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    #[command(flatten)]
    corpus: CorpusArgs,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_ROWS];

    fn files(&self) -> Files {
        Files::reading(self.corpus.files())
    }

    fn run(self, global: &Global) -> Result<()> {
        let builder = self.corpus.builder(&self.index)?;
        keep_stages_on_signal(&self.index);
        progress::run_build(global, "extended", &self.index, |options| {
            builder.options(options).add().map(Some)
        })
    }
}
