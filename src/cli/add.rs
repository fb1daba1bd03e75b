//! `sbtree add`

use super::build::{CorpusArgs, keep_stages_on_signal};
use super::global::Global;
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
    pub corpus: CorpusArgs,
}

pub fn run(args: Args, global: &Global) -> Result<()> {
    let builder = args.corpus.builder(&args.index)?;
    keep_stages_on_signal(&args.index);
    progress::run_build(global, "extended", &args.index, |options| {
        builder.options(options).add().map(Some)
    })
}
