//! `sbtree unbwt`

use super::global::Global;
use super::interrupt;
use sbtree::Result;
use std::path::PathBuf;

/// Restore a text from its Burrows-Wheeler transform, in memory
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree unbwt text.bwt -o text")]
pub struct Args {
    /// A file that suffix-array --bwt wrote
    pub bwt: PathBuf,
    /// The restored text
    #[arg(short, long, value_name = "TEXT")]
    pub output: PathBuf,
}

pub fn run(args: Args, global: &Global) -> Result<()> {
    interrupt::abandon_outputs_on_signal();
    let options = global.options();
    let stats = global.stats(&options)?;
    stats.write_transfers(sbtree::unbwt(args.bwt, args.output, options)?, global.block_size())
}
