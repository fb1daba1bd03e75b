//! `sbtree extract`

use super::common::Common;
use super::output::stdout_error;
use super::{escape, usage};
use sbtree::{Document, Index, Result};
use std::ffi::OsString;
use std::io::{BufWriter, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// Print the stored bytes of a document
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
    document: OsString,
    /// The first byte, from 0
    start: Option<u64>,
    /// How many bytes [default: to the end]
    length: Option<u64>,
    /// Read DOCUMENT as a number from 0, to tell documents of one name apart
    #[arg(long)]
    number: bool,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    common.with_index(&args.index, None, |index| {
        let document = if args.number {
            let number = args.document.to_str().and_then(|digits| digits.parse().ok());
            index.document(
                number.ok_or_else(|| usage("with --number, DOCUMENT must be a number"))?,
            )?
        } else {
            find(index, args.document.as_bytes())?
        };
        let (start, mut out) = (args.start.unwrap_or(0), BufWriter::new(std::io::stdout().lock()));
        index.extract_to(
            &document,
            start..start.saturating_add(args.length.unwrap_or(u64::MAX)),
            &mut out,
        )?;
        out.flush().map_err(stdout_error)
    })
}

/// The document of this name or, failing that, the one whose name prints like this.
fn find(index: &Index, name: &[u8]) -> Result<Document> {
    let prints_as_name = |document: &Document| {
        let mut printed = Vec::new();
        escape::plain(document.name(), &mut printed);
        printed == name
    };
    index.document_named(name).or_else(|error| match name.contains(&b'\\') {
        true => index.documents().flatten().find(prints_as_name).ok_or(error),
        false => Err(error),
    })
}
