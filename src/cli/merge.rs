//! `sbtree merge`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_ROWS, Rule};
use sbtree::{Index, Result};
use std::path::PathBuf;

/// Join indexes that were built apart, without sorting again
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree merge shard-*.idx -o corpus.idx")]
pub struct Args {
    /// The indexes, in the order of their documents
    #[arg(required = true, value_name = "INDEX")]
    inputs: Vec<PathBuf>,
    /// The folder of the new index
    #[arg(short, long, value_name = "INDEX")]
    output: PathBuf,
    /// Replace an index at the output, which may be one of the inputs
    #[arg(long)]
    force: bool,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_ROWS];

    fn files(&self) -> Files {
        Files::default().writing([&self.output])
    }

    fn run(self, global: &Global) -> Result<()> {
        let options = global.options();
        let stats = global.stats(&options)?;
        let report = Index::merge(&self.inputs, &self.output, self.force, options)?;
        global.notice_own_block_size(&self.inputs[0], report.block_size);
        global.notice(&format!(
            "merged {} documents into {}",
            report.documents,
            self.output.display()
        ));
        stats.write_transfers(report.transfers, report.block_size)
    }
}
