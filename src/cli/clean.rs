//! `sbtree clean`

use super::command::Command;
use super::files::Files;
use super::flags::Flags;
use super::global::Global;
use super::input::InputArgs;
use super::paths::is_dash;
use super::print::rows::Rows;
use super::usage::usage;
use super::{interrupt, progress};
use indicatif::HumanCount;
use sbtree::settings::{Cleaning, TestSet};
use sbtree::{CleanReport, CleanedFile, Cleaner, Format, Mode, Result, Size};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// Write the same files again, without repeated passages or test data
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree clean corpus/ -o clean/ --min-length 100 --snap words
  sbtree clean corpus/ -o clean/ --min-length 50 --against test.jsonl --mode drop
  sbtree clean web-*.parquet -o marked/ --min-length 200 --mode mark --json

It writes JSONL, Parquet, Arrow, CSV, TSV, lines and plain text, compressed as they were.
An interrupted run resumes when the same command is run again.")]
pub struct Args {
    /// Files and folders. Of each passage, the first copy in this order stays
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder that gets a file for each input file
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// The shortest passage that counts, in bytes. A shorter test item is not looked for
    #[arg(short = 'l', long, value_name = "L")]
    min_length: u64,
    /// Look for the passages of this test set, and not for repeats; may be repeated
    #[arg(long, value_name = "TEST")]
    against: Vec<PathBuf>,
    #[command(flatten)]
    cleaning: Flags<Cleaning>,
    /// How files are cut into records: auto, raw, text, lines, jsonl, csv, tsv, parquet or arrow
    #[arg(long, default_value = "auto", value_name = "NAME")]
    format: Format,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    test_set: Flags<TestSet>,
}

impl Command for Args {
    fn files(&self) -> Files {
        Files::reading(self.inputs.iter().chain(&self.against)).writing([&self.output])
    }

    fn run(self, global: &Global) -> Result<()> {
        if self.inputs.iter().chain(&self.against).any(|path| is_dash(path)) {
            return Err(usage("clean reads its files twice, so it cannot take standard input"));
        }
        let input = self.input.options(self.format)?;
        let test_input = self.test_set.apply(input.without_globs())?;
        let cleaner = self.cleaning.apply(Cleaner::new(&self.output, self.min_length).input(input));
        let cleaner = self.inputs.into_iter().fold(cleaner, Cleaner::path);
        let cleaner =
            if self.against.is_empty() { cleaner } else { cleaner.against_input(test_input) };
        let cleaner = self.against.into_iter().fold(cleaner, Cleaner::against);

        let output = self.output.display().to_string();
        interrupt::on_signal(move || format!("{output} is not finished: the same command resumes"));
        let options = global.options();
        let stats = global.stats(&options)?;
        let mut outcome = None;
        Rows::print(global.json, |rows| {
            rows.outlast_reader();
            let each_file = |file| if global.json { print_file(file, rows) } else { Ok(()) };
            let run = |options| cleaner.options(options).run_with(each_file);
            progress::with_bar(global, options, run).map(|report| outcome = Some(report))
        })?;
        outcome.map_or(Ok(()), |report| {
            global.notice(&summary(
                &report,
                self.cleaning.mode.unwrap_or_default(),
                stats.seconds(),
            ));
            stats.write_cleaning(&report)
        })
    }
}

fn print_file(file: CleanedFile, rows: &mut Rows) -> Result<()> {
    rows.text("file", file.input.as_os_str().as_bytes());
    rows.text("output", file.output.as_os_str().as_bytes());
    file.tally.fields().into_iter().fold(rows, |rows, (key, value)| rows.number(key, value)).end()
}

fn summary(report: &CleanReport, mode: Mode, seconds: f64) -> String {
    let tally = report.tally;
    let marked = if mode == Mode::Mark {
        format!(", {} of it marked", Size(tally.range_bytes))
    } else {
        String::new()
    };
    format!(
        "wrote {} file{} in {seconds:.1} s: {} records in, {} out; {} of text in, {} out{marked}",
        HumanCount(report.files),
        if report.files == 1 { "" } else { "s" },
        HumanCount(tally.records_in),
        HumanCount(tally.records_out),
        Size(tally.bytes_in),
        Size(tally.bytes_out),
    )
}
