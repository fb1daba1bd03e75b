//! `sbtree compact`

use super::build::keep_stages_on_signal;
use super::global::Global;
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

pub fn run(args: Args, global: &Global) -> Result<()> {
    keep_stages_on_signal(&args.index);
    progress::run_build(global, "compacted", &args.index, |options| {
        Index::compact(&args.index, options)
    })
}
