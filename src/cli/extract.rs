//! `sbtree extract`

use super::command::Command;
use super::global::Global;
use super::idle_flags::Rule;
use super::print::escape;
use super::print::rows::stdout_error;
use super::print::symbols::{Form, Symbols};
use super::usage::usage;
use sbtree::{Document, Index, Result};
use std::ffi::OsString;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// Print the stored bytes of a document, or the text of its tokens
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree extract corpus.idx corpus/hamlet.txt > hamlet.txt
  sbtree extract genome.idx chrX 1000000 80
  sbtree extract corpus.idx --number 12")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// The document's name, as locate prints it
    #[arg(allow_hyphen_values = true)]
    document: OsString,
    /// The first byte or token, from 0
    start: Option<u64>,
    /// How many [default: to the end]
    length: Option<u64>,
    /// Read DOCUMENT as a number from 0, to tell documents of one name apart
    #[arg(long)]
    number: bool,
    /// In a token index, print ids for text
    #[arg(long)]
    ids: bool,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] =
        &[Rule::new(&["json"], "extract prints a document's bytes as they are")];

    fn run(self, global: &Global) -> Result<()> {
        global.with_index(&self.index, global.options().cache(0), |index| {
            let document = if self.number {
                let number = self.document.to_str().and_then(|digits| digits.parse().ok());
                index.document(
                    number.ok_or_else(|| usage("with --number, DOCUMENT must be a number"))?,
                )?
            } else {
                find(index, self.document.as_bytes(), global)?
            };
            let start = self.start.unwrap_or(0);
            let mut out = BufWriter::new(std::io::stdout().lock());
            let range = start..start.saturating_add(self.length.unwrap_or(u64::MAX));
            match Symbols::of(index, self.ids) {
                symbols @ Symbols { form: Form::Ids, .. } => {
                    print_ids(symbols, &document, range, &mut out)?
                }
                _ => index.extract_to(&document, range, &mut out)?,
            }
            out.flush().map_err(stdout_error)
        })
    }
}

/// As one line.
fn print_ids(
    symbols: Symbols,
    document: &Document,
    mut range: Range<u64>,
    out: &mut impl Write,
) -> Result<()> {
    const IDS_AT_ONCE: u64 = 16 << 10;
    loop {
        let end = range.end.min(range.start.saturating_add(IDS_AT_ONCE));
        let mut text = symbols.extract(document, range.start..end)?;
        let is_last = end >= range.end.min(document.len());
        text.push(if is_last { b'\n' } else { b' ' });
        out.write_all(&text).map_err(stdout_error)?;
        if is_last {
            return Ok(());
        }
        range.start = end;
    }
}

/// The first document that has this name, or whose name prints like this.
pub fn find(index: &Index, name: &[u8], global: &Global) -> Result<Document> {
    let prints_as_name =
        |document: &Document| escape::printable(document.name()).as_bytes() == name;
    let fits = |document: &Document| {
        document.name() == name || (name.contains(&b'\\') && prints_as_name(document))
    };
    let mut found = index.documents().filter(|document| document.as_ref().map_or(true, fits));
    let first = found.next().unwrap_or_else(|| index.document_named(name))?;
    if let Some(second) = found.next() {
        let numbers = format!("{} and {}", first.number(), second?.number());
        global.notice(&format!(
            "documents {numbers} both have this name: this is the first, and `extract --number` picks another"
        ));
    }
    Ok(first)
}
