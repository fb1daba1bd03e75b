//! `sbtree discard`

use super::common::Common;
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

pub fn run(args: Args, common: &Common) -> Result<()> {
    let outcome = if IndexBuilder::discard(&args.index)? { "removed the" } else { "there is no" };
    common.notice(&format!("{outcome} unfinished build in {}", args.index.display()));
    Ok(())
}
