//! `sbtree mums`

use super::command::Command;
use super::files::Files;
use super::flags::Flags;
use super::global::Global;
use super::idle_flags::Rule;
use super::print::escape::printable;
use super::print::rows::Rows;
use super::progress;
use sbtree::settings::{MumRules, Reading};
use sbtree::{Document, InputOptions, Mum, MumFinder, Result, Strand};
use std::cell::RefCell;
use std::path::PathBuf;

/// Find the maximal unique matches of two FASTA files, as mummer does
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree mums reference.fa.gz assembly.fa.gz -l 20 -b -c > matches.mums
  sbtree mums reference.fa assembly.fa --maxmatch -n --json")]
pub struct Args {
    /// Unless flags say otherwise, a match is unique in all of this file
    reference: PathBuf,
    /// Likewise, in one record and strand of this file
    query: PathBuf,
    /// The shortest match
    #[arg(short = 'l', long, default_value = "20", value_name = "L")]
    min_length: u64,
    #[command(flatten)]
    rules: Flags<MumRules>,
    #[command(flatten)]
    reading: Flags<Reading>,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[Rule::new(
        &["forward_positions"],
        "it is about matches on the reverse strand, which need --both-strands",
    )
    .without("both_strands")];

    fn files(&self) -> Files {
        Files::reading([&self.reference, &self.query])
    }

    fn run(self, global: &Global) -> Result<()> {
        let options = global.options();
        let input = self.reading.apply(InputOptions::new())?;
        let stats = global.stats(&options)?;
        let finder = MumFinder::new(self.reference, self.query).min_len(self.min_length);
        let finder = self.rules.apply(finder.input(input));
        let mums = progress::with_bar(global, options, |options| finder.options(options).find())?;
        let widen = |(count, width): (u64, usize), record: Result<Document>| {
            record.map(|record| (count + 1, width.max(printable(record.name()).len())))
        };
        let (references, width) = mums.references().try_fold((0, 0), widen)?;

        Rows::print(global.json, |rows| {
            // The transfers are known only at the end.
            if stats.is_wanted() {
                rows.outlast_reader();
            }
            let state = RefCell::new((rows, Vec::new(), Strand::Forward));
            let begin = |record: &Document, strand| {
                let (rows, name, current) = &mut *state.borrow_mut();
                (*name, *current) = (record.name().to_vec(), strand);
                let reverse = if strand == Strand::Reverse { " Reverse" } else { "" };
                if rows.json {
                    Ok(())
                } else {
                    rows.line(&format!("> {}{reverse}", printable(record.name())))
                }
            };
            let found = |Mum { reference, reference_offset, query_offset, len, .. }| {
                let (rows, name, strand) = &mut *state.borrow_mut();
                if rows.json {
                    rows.text("reference", reference.name())
                        .number("reference_offset", reference_offset)
                        .text("query", name);
                    return rows
                        .strand(*strand)
                        .number("query_offset", query_offset)
                        .number("length", len)
                        .end();
                }
                let record = if references > 1 {
                    format!("  {:width$}  ", printable(reference.name()))
                } else {
                    String::new()
                };
                rows.line(&format!(
                    "{record}{:8}  {:8}  {len:8}",
                    reference_offset + 1,
                    query_offset + 1
                ))
            };
            let transfers = mums.for_each(begin, found)?;
            state.into_inner().0.flush()?;
            stats.write_transfers(transfers, global.block_size())
        })
    }
}
