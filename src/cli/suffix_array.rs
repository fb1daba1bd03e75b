//! `sbtree suffix-array`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_ROWS, Rule};
use super::{interrupt, progress};
use sbtree::{Algorithm, Result, SuffixArrayBuilder, Width};
use std::path::PathBuf;

/// Write the suffix array, and the LCP array, of a file's raw bytes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree suffix-array text -o text.sa5 --lcp text.lcp5 -M 1GiB
  sbtree suffix-array text -o text.table.bin --width min")]
pub struct Args {
    /// The file; - is standard input
    text: PathBuf,
    /// The suffix array: n little-endian integers, with no header
    #[arg(short, long, value_name = "SA")]
    output: PathBuf,
    /// Also write the LCP array to this file
    #[arg(long)]
    lcp: Option<PathBuf>,
    /// Also write the Burrows-Wheeler transform: n bytes, then the sentinel's place in 8 more
    #[arg(long)]
    bwt: Option<PathBuf>,
    /// The bytes of an integer, 1 to 8, or min for the fewest that fit
    #[arg(long, default_value = "5", value_name = "W")]
    width: Width,
    /// How to sort suffixes: auto, dc3, dc7, dc13, dc21, dc31 or doubling
    #[arg(long, default_value = "auto", value_name = "NAME")]
    algorithm: Algorithm,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_ROWS];

    fn files(&self) -> Files {
        Files::reading([&self.text]).writing([&self.output]).writing(&self.lcp).writing(&self.bwt)
    }

    fn run(self, global: &Global) -> Result<()> {
        interrupt::abandon_outputs_on_signal();
        let mut builder = match self.text.as_os_str() == "-" {
            true => {
                SuffixArrayBuilder::from_reader("standard input", std::io::stdin(), &self.output)
            }
            false => SuffixArrayBuilder::new(self.text, &self.output),
        };
        builder = self.lcp.into_iter().fold(builder, SuffixArrayBuilder::lcp);
        builder = self.bwt.into_iter().fold(builder, SuffixArrayBuilder::bwt);
        let builder = builder.width(self.width).algorithm(self.algorithm);
        progress::run_build(global, "built", &self.output, |options| {
            builder.options(options).build().map(Some)
        })
    }
}
