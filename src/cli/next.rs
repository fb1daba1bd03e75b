//! `sbtree next`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_NAMES, NO_PATTERN_FILE, Rule};
use super::patterns::SearchArgs;
use super::print::rows::Rows;
use super::print::symbols::Symbols;
use sbtree::{Continuation, Format, NextOptions, Result};
use std::path::PathBuf;

/// List the symbols that follow each pattern, the most frequent first
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree next corpus.idx 'to be or not to' --top 10
  sbtree next tokens.idx --ids '284 307' --backoff --json

A row has query, symbol, count, probability, context_length and text. The symbol is a byte's value or
an id, and null where a document ends.")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    #[command(flatten)]
    search: SearchArgs,
    /// Print only the K most frequent
    #[arg(long, value_name = "K")]
    top: Option<u64>,
    /// Use the longest end of each pattern that occurs
    #[arg(long)]
    backoff: bool,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_PATTERN_FILE, NO_NAMES];

    fn files(&self) -> Files {
        Files::reading(&self.search.source.file)
    }

    fn run(self, global: &Global) -> Result<()> {
        let options =
            self.top.into_iter().fold(NextOptions::new().backoff(self.backoff), NextOptions::top);
        global.with_index(&self.index, global.options(), |index| {
            let symbols = Symbols::of(index, self.search.ids);
            let mut query = 0;
            Rows::print(global.json, |rows| {
                self.search.for_each(index, None, Format::Auto, global.options(), |pattern, _| {
                    let mut found = index.stream_next(pattern, options)?;
                    while let Some(Continuation { symbol, count, .. }) = found.next().transpose()? {
                        let text =
                            symbol.map(|symbol| symbols.spell(symbol)).transpose()?.flatten();
                        rows.number("query", query)
                            .value("symbol", symbol.into())
                            .number("count", count);
                        rows.value(
                            "probability",
                            (count as f64 / found.context_count as f64).into(),
                        );
                        rows.number("context_length", found.context_len);
                        text.inspect(|text| _ = rows.text("text", text));
                        rows.end()?;
                    }
                    query += 1;
                    // Another program may be waiting for each answer before it asks again.
                    if self.search.source.reads_stdin() { rows.flush() } else { Ok(()) }
                })
            })
        })
    }
}
