//! `sbtree verify`

use super::common::Common;
use super::progress;
use sbtree::{Index, Result};
use std::path::PathBuf;

/// Check all checksums, the tree's invariants and the suffix order
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree verify corpus.idx -M 1GiB")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    progress::with_bar(common, common.options().cache(0), |options| {
        common.with_index(&args.index, options, Index::verify)
    })?;
    common.notice(&format!("{} is sound", args.index.display()));
    Ok(())
}
