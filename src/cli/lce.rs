//! `sbtree lce`

use super::command::Command;
use super::extract::find;
use super::global::Global;
use sbtree::Result;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// Print how many bytes are equal from two places on
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree lce genome.idx chr1 10000 chr5 20000")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// The first place's document
    #[arg(allow_hyphen_values = true)]
    document: OsString,
    /// Its offset, from 0
    offset: u64,
    /// The second place's document
    #[arg(allow_hyphen_values = true)]
    other_document: OsString,
    /// Its offset
    other_offset: u64,
}

impl Command for Args {
    fn run(self, global: &Global) -> Result<()> {
        global.analyse(&self.index, |index, rows| {
            let first = find(index, self.document.as_bytes(), global)?;
            let second = find(index, self.other_document.as_bytes(), global)?;
            rows.number("length", index.lce((&first, self.offset), (&second, self.other_offset))?)
                .end()
        })
    }
}
