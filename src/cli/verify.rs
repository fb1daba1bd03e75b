//! `sbtree verify`

use super::global::Global;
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

pub fn run(args: Args, global: &Global) -> Result<()> {
    match Dictionary::exists(&args.index) {
        true => global.with_dictionary(&args.index, |dictionary| dictionary.verify())?,
        false => progress::with_bar(global, global.options().cache(0), |options| {
            global.with_index(&args.index, options, Index::verify)
        })?,
    }
    global.notice(&format!("{} is sound", args.index.display()));
    Ok(())
}
