//! `sbtree unbwt`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_ROWS, Rule};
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
    bwt: PathBuf,
    /// The restored text
    #[arg(short, long, value_name = "TEXT")]
    output: PathBuf,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_ROWS];

    fn files(&self) -> Files {
        Files::reading([&self.bwt]).writing([&self.output])
    }

    fn run(self, global: &Global) -> Result<()> {
        interrupt::abandon_outputs_on_signal();
        let options = global.options();
        let stats = global.stats(&options)?;
        stats.write_transfers(sbtree::unbwt(self.bwt, self.output, options)?, global.block_size())
    }
}
