//! `sbtree build`

use super::common::Common;
use super::progress;
use sbtree::{Algorithm, IndexBuilder, Result};
use std::path::PathBuf;

/// Build an index of files, folders or standard input
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree build corpus/ -o corpus.idx -M 1GiB
  cat *.log | sbtree build - -o logs.idx")]
pub struct Args {
    /// Files and folders; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder of the new index
    #[arg(short, long, value_name = "INDEX")]
    output: PathBuf,
    /// Replace an index at the output, once the new one is whole
    #[arg(long)]
    force: bool,
    /// How to sort suffixes: auto, dc3, dc7, dc13, dc21 or dc31
    #[arg(long, default_value = "auto", value_name = "NAME")]
    algorithm: Algorithm,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    let mut builder = IndexBuilder::new(&args.output).algorithm(args.algorithm).force(args.force);
    for input in args.inputs {
        builder = if input.as_os_str() == "-" {
            builder.reader(input, std::io::stdin())
        } else {
            builder.path(input)
        };
    }
    progress::run_build(common, &args.output, |options| builder.options(options).build())
}
