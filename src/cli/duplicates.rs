//! `sbtree duplicates`

use super::cleaned::CleanedCorpus;
use super::global::Global;
use sbtree::{Result, Size};
use std::path::PathBuf;

/// List the ranges to cut so that each long passage keeps only its first copy
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree duplicates corpus.idx --min-length 100
  sbtree duplicates corpus.idx --min-length 100 -o cleaned.jsonl > cuts.tsv")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// The shortest passage that counts, in bytes
    #[arg(short = 'l', long, value_name = "L")]
    min_length: u64,
    /// Also write the corpus without those ranges, as JSONL with id and text
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

pub fn run(args: Args, global: &Global) -> Result<()> {
    global.analyse(&args.index, |index, rows| {
        let mut cleaned =
            args.output.as_deref().map(|path| CleanedCorpus::create(index, path)).transpose()?;
        let mut total = 0;
        index.duplicates(args.min_length, |cut| {
            total += cut.range.end - cut.range.start;
            cleaned.iter_mut().try_for_each(|cleaned| cleaned.cut(&cut))?;
            rows.document(&cut.document)
                .number("start", cut.range.start)
                .number("end", cut.range.end)
                .end()
        })?;
        cleaned.map_or(Ok(()), CleanedCorpus::finish)?;
        rows.flush()?;
        global.notice(&format!(
            "{} of {} has occurred before",
            Size(total),
            Size(index.info().text_bytes)
        ));
        Ok(())
    })
}
