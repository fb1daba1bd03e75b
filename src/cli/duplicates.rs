//! `sbtree duplicates`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::paths::is_dash;
use super::print::cleaned::{CleanedCorpus, Destination};
use super::usage::usage;
use super::{idle_flags, interrupt};
use sbtree::{Index, Result, Size};
use std::path::{Path, PathBuf};

/// List the ranges to cut so that each long passage keeps only its first copy
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree duplicates corpus.idx --min-length 100 --earlier
  sbtree duplicates corpus.idx --min-length 100 -o cleaned.jsonl > cuts.tsv

To get the input's own files back, with all their fields, use 'sbtree clean'.")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// The shortest passage that counts, in bytes or tokens
    #[arg(short = 'l', long, value_name = "L")]
    min_length: u64,
    /// Also write the corpus without those ranges, as JSONL with id and text, or ids. A name in .gz, .zst
    /// or .xz is compressed; - prints the corpus in place of the ranges
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Add two columns: the document and the offset where the range's start first occurs. --json
    /// always has them
    #[arg(long)]
    earlier: bool,
    /// Replace a file at the output, once the new one is whole
    #[arg(long, requires = "output")]
    force: bool,
}

fn open<'a>(path: &'a Path, force: bool, index: &Index) -> Result<Destination<'a>> {
    if is_dash(path) {
        return Ok(Destination::StandardOutput);
    }
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(usage(format!("{} is not a regular file", path.display())));
    }
    interrupt::abandon_outputs_on_signal();
    Ok(Destination::File(Box::new(index.output_file(path, force)?), path))
}

impl Command for Args {
    fn files(&self) -> Files {
        Files::default().writing(&self.output).or_standard_output()
    }

    fn run(self, global: &Global) -> Result<()> {
        global.analyse(&self.index, |index, rows| {
            let out =
                self.output.as_deref().map(|path| open(path, self.force, index)).transpose()?;
            let prints_corpus = matches!(out, Some(Destination::StandardOutput));
            if prints_corpus && self.earlier {
                global.notice(&idle_flags::notice(
                    "earlier",
                    "-o - prints the corpus in place of the ranges",
                ));
            }
            if prints_corpus && self.force {
                global.notice(&idle_flags::notice("force", "-o - replaces no file"));
            }
            if matches!(out, Some(Destination::File(..))) {
                rows.outlast_reader();
            }
            let mut cleaned = out.map(|out| CleanedCorpus::new(index, out));
            let mut total = 0;
            index.duplicates(self.min_length, |cut| {
                total += cut.range.end - cut.range.start;
                cleaned.iter_mut().try_for_each(|cleaned| cleaned.cut(&cut))?;
                if prints_corpus {
                    return Ok(());
                }
                rows.document(&cut.document)
                    .number("start", cut.range.start)
                    .number("end", cut.range.end);
                if self.earlier || rows.json {
                    rows.text("earlier_document", cut.earlier_document.name());
                    if rows.json {
                        rows.number("earlier_document_number", cut.earlier_document.number());
                    }
                    rows.number("earlier_offset", cut.earlier_offset);
                }
                rows.end()
            })?;
            cleaned.map_or(Ok(()), CleanedCorpus::finish)?;
            rows.flush()?;
            let info = index.info();
            global.notice(&match info.token_bits {
                Some(_) => format!("{total} of {} tokens have occurred before", info.keys),
                None => format!("{} of {} has occurred before", Size(total), Size(info.text_bytes)),
            });
            Ok(())
        })
    }
}
