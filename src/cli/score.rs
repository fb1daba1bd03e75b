//! `sbtree score`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::input::DocumentArgs;
use super::print::rows::Rows;
use sbtree::Result;
use std::path::PathBuf;

/// Predict each symbol of a file from its longest context that occurs
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree score tokens.idx answers.jsonl --json
  sbtree score tokens.idx val.bin --format u16 --eos 50256

A row has document, offset, context_length, context_count, count and probability.")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// A file or folder, read as build reads it; - is standard input
    file: PathBuf,
    #[command(flatten)]
    documents: DocumentArgs,
}

impl Command for Args {
    fn files(&self) -> Files {
        Files::reading([&self.file])
    }

    fn run(self, global: &Global) -> Result<()> {
        let input = self.documents.options()?;
        global.with_index(&self.index, global.options(), |index| {
            Rows::print(global.json, |rows| {
                index.score_file(&self.file, &input, |document, score| {
                    rows.document(document).number("offset", score.offset);
                    if rows.json {
                        rows.number("symbol", score.symbol.into());
                    }
                    rows.number("context_length", score.context_len)
                        .number("context_count", score.context_count);
                    rows.number("count", score.count)
                        .value("probability", score.probability().into())
                        .end()
                })
            })
        })
    }
}
