//! `sbtree repeats`

use super::command::Command;
use super::global::Global;
use super::idle_flags;
use super::print::rows::Rows;
use super::print::symbols::Symbols;
use sbtree::{Match, Repeat, Result};
use std::path::PathBuf;

/// The symbols of a repeat that its row shows.
const PREVIEW_LEN: u64 = 80;

/// Find the longest repeated string, or all maximal repeats
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("which").required(true),
    after_help = "\
Examples:
  sbtree repeats corpus.idx --longest
  sbtree repeats genome.idx --min-length 1000 --limit 5 --json"
)]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// Only the longest string that occurs twice
    #[arg(long, group = "which")]
    longest: bool,
    /// Every repeat of at least L bytes, or tokens, that cannot be extended without losing an occurrence
    #[arg(short = 'l', long, group = "which", value_name = "L")]
    min_length: Option<u64>,
    /// List only the first N occurrences of each
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// In a token index, show ids for text
    #[arg(long)]
    ids: bool,
    /// Let only A, C, G and T match
    #[arg(short = 'n', long)]
    only_bases: bool,
}

impl Command for Args {
    fn run(self, global: &Global) -> Result<()> {
        global.analyse(&self.index, |index, rows| {
            let symbols = Symbols::of(index, self.ids);
            let mut print = |repeat: Repeat| print(symbols, &repeat, self.limit, rows);
            match (self.min_length, self.only_bases) {
                (Some(min_len), false) => index.maximal_repeats(min_len, print),
                (Some(min_len), true) => index.maximal_repeats_of_bases(min_len, print),
                (None, false) => print(index.longest_repeat()?),
                (None, true) => print(index.longest_repeat_of_bases()?),
            }?;
            // With a repeat to show, this has been an error.
            if self.ids && index.info().token_bits.is_none() {
                global.notice(&idle_flags::notice("ids", "this is an index of bytes"));
            }
            Ok(())
        })
    }
}

/// A row: length, count, the string's start, then each occurrence's document and offset.
pub fn print(symbols: Symbols, repeat: &Repeat, limit: Option<u64>, rows: &mut Rows) -> Result<()> {
    let mut matches = repeat.occurrences.first_matches(limit.unwrap_or(u64::MAX).max(1)).peekable();
    let preview = match matches.peek() {
        Some(Ok(first)) => super::print::excerpt::start_of(symbols, first, PREVIEW_LEN)?,
        _ => Vec::new(),
    };
    rows.number("length", repeat.len)
        .number("count", repeat.occurrences.count())
        .text("preview", &preview);
    let place = |found: Match, rows: &mut Rows| {
        rows.text("document", found.document.name()).number("offset", found.offset);
    };
    rows.list("occurrences", matches.take(limit.unwrap_or(u64::MAX) as usize), place)?.end()
}
