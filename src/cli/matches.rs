//! `sbtree matches`

use super::command::Command;
use super::files::Files;
use super::flags::Flags;
use super::global::Global;
use super::input::DocumentArgs;
use super::interrupt;
use super::print::rows::Rows;
use super::render::matches_page::Page;
use sbtree::settings::StretchRules;
use sbtree::{Match, MatchOptions, Result, Stretch, Stretches};
use std::path::PathBuf;

/// Find which stretches of a text occur in the index, and where
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree matches corpus.idx answers.jsonl -l 50 --limit 3 --html answers.html
  sbtree matches genome.idx reads.fq.gz -l 25 --both-strands
  sbtree matches corpus.idx essay.txt --lengths --json

A row has document, start, end and count, and then each occurrence's document and offset.")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// A file or folder, read as build reads it; - is standard input
    file: PathBuf,
    /// The shortest stretch, in bytes or tokens
    #[arg(short = 'l', long, value_name = "L", required_unless_present = "lengths")]
    min_length: Option<u64>,
    #[command(flatten)]
    rules: Flags<StretchRules>,
    /// List only the first N occurrences of each
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Print a row for each document instead, with the length of the longest match from each offset
    #[arg(long, conflicts_with_all = ["max_count", "limit", "html"])]
    lengths: bool,
    /// Also write a page that shows the text with its stretches and their sources
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Replace a file at the page's name
    #[arg(long, requires = "html")]
    force: bool,
    #[command(flatten)]
    documents: DocumentArgs,
}

impl Command for Args {
    fn files(&self) -> Files {
        Files::reading([&self.file]).writing(&self.html)
    }

    fn run(self, global: &Global) -> Result<()> {
        let input = self.documents.options()?;
        let options = self.rules.apply(MatchOptions::new(self.min_length.unwrap_or(1)));
        global.with_index(&self.index, global.options(), |index| {
            let open = |path| {
                interrupt::abandon_outputs_on_signal();
                Page::begin(index, index.output_file(path, self.force)?, path, self.limit)
            };
            let mut page = self.html.as_deref().map(open).transpose()?;
            Rows::print(global.json, |rows| {
                if page.is_some() {
                    rows.outlast_reader();
                }
                index.maximal_matches(&self.file, &input, options, |stretches| {
                    if self.lengths {
                        return print_lengths(stretches, rows);
                    }
                    page.iter_mut().try_for_each(|page| page.begin_document(stretches))?;
                    while let Some(stretch) = stretches.next().transpose()? {
                        self.print(stretches, &stretch, rows)?;
                        page.iter_mut().try_for_each(|page| page.add(stretches, &stretch))?;
                    }
                    page.iter_mut().try_for_each(|page| page.end_document(stretches))
                })
            })?;
            page.map_or(Ok(()), Page::finish)
        })
    }
}

impl Args {
    fn print(
        &self,
        of: &Stretches,
        Stretch { range, occurrences, .. }: &Stretch,
        rows: &mut Rows,
    ) -> Result<()> {
        rows.document(&of.document).number("start", range.start).number("end", range.end);
        let place = |found: Match, rows: &mut Rows| {
            rows.document(&found.document).number("offset", found.offset);
            if self.rules.both_strands == Some(true) {
                rows.strand(found.strand);
            }
        };
        let matches = occurrences.first_matches(self.limit.unwrap_or(u64::MAX));
        rows.number("count", occurrences.count()).list("occurrences", matches, place)?.end()
    }
}

fn print_lengths(stretches: &mut Stretches, rows: &mut Rows) -> Result<()> {
    rows.document(&stretches.document)
        .numbers("lengths", |add| stretches.for_each_length(add))?
        .end()
}
