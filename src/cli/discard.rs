//! `sbtree discard`

use super::global::Global;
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

pub fn run(args: Args, global: &Global) -> Result<()> {
    let outcome = if IndexBuilder::discard_with(&args.index, global.options())? {
        "removed the"
    } else {
        "there is no"
    };
    global.notice(&format!("{outcome} unfinished build in {}", args.index.display()));
    Ok(())
}
