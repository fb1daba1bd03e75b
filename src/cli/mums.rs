//! `sbtree mums`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::Rule;
use super::input::FileArgs;
use super::print::escape::printable;
use super::print::rows::Rows;
use super::progress;
use sbtree::{Document, Mum, MumFinder, Result, Strand, Uniqueness};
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
    /// Also match the query's reverse complement; those positions count in that complement
    #[arg(short, long)]
    both_strands: bool,
    /// Matches need only be unique in the reference, as is mummer's default
    #[arg(long, conflicts_with = "maxmatch")]
    mumreference: bool,
    /// All maximal matches, unique or not
    #[arg(long)]
    maxmatch: bool,
    /// Count positions on the reverse strand in the query as it is, as mummerplot needs
    #[arg(short = 'c', long)]
    forward_positions: bool,
    /// Let only A, C, G and T match
    #[arg(short = 'n', long)]
    only_bases: bool,
    #[command(flatten)]
    files: FileArgs,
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
        let finder = MumFinder::new(self.reference, self.query).input(self.files.options()?);
        let stats = global.stats(&options)?;
        let finder = finder.min_len(self.min_length).both_strands(self.both_strands);
        let uniqueness = match (self.maxmatch, self.mumreference) {
            (true, _) => Uniqueness::Neither,
            (_, true) => Uniqueness::Reference,
            _ => Uniqueness::Both,
        };
        let finder = finder
            .uniqueness(uniqueness)
            .forward_positions(self.forward_positions)
            .only_bases(self.only_bases);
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
