//! `sbtree overlap`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::input::DocumentArgs;
use super::print::symbols::Symbols;
use sbtree::Result;
use std::path::PathBuf;

/// Check a test set for contamination: which of its ranges occur in the corpus
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree overlap corpus.idx test.jsonl --min-length 50
  sbtree overlap corpus.idx test.jsonl --field question --min-length 50 --documents")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// The test set: a file or folder, read as build reads it; - is standard input
    file: PathBuf,
    /// The shortest passage that counts, in bytes or tokens. A shorter test item is not checked
    #[arg(short = 'l', long, value_name = "L")]
    min_length: u64,
    /// Print a row for every document instead: its bytes, those covered, and their share
    #[arg(long)]
    documents: bool,
    #[command(flatten)]
    input: DocumentArgs,
}

impl Command for Args {
    fn files(&self) -> Files {
        Files::reading([&self.file])
    }

    fn run(self, global: &Global) -> Result<()> {
        let input = self.input.options()?;
        global.analyse(&self.index, |index, rows| {
            let unit = Symbols::of(index, false).unit();
            let mut all = 0u64;
            let mut touched = 0u64;
            let mut too_short = 0u64;
            index.overlap(&self.file, &input, self.min_length, |overlap| {
                let document = overlap.document.clone();
                let covered = overlap.covered;
                let share = covered as f64 / document.len().max(1) as f64;
                (all, touched) = (all + 1, touched + u64::from(covered > 0));
                too_short += u64::from(overlap.too_short);
                if self.documents {
                    rows.document(&document)
                        .number(unit, document.len())
                        .number("covered", covered)
                        .share("share", share);
                    // Scripts count on the four columns of a plain row.
                    if global.json {
                        rows.value("too_short", overlap.too_short.into());
                    }
                    return rows.end();
                }
                overlap.try_for_each(|range| {
                    let range = range?;
                    rows.document(&document)
                        .number("start", range.start)
                        .number("end", range.end)
                        .share("share", share)
                        .end()
                })
            })?;
            rows.flush()?;
            let unchecked = if too_short > 0 {
                format!(", with {too_short} not checked")
            } else {
                String::new()
            };
            global.notice(&format!("{touched} of {all} documents overlap the corpus{unchecked}"));
            Ok(())
        })
    }
}
