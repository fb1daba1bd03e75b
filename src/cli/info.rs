//! `sbtree info`

use super::common::Common;
use super::output::Rows;
use sbtree::{Index, Result};
use std::path::PathBuf;

/// Show an index's size and shape
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree info corpus.idx --json
  sbtree info corpus.idx --documents")]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    /// List the documents instead: number, name and bytes
    #[arg(long)]
    documents: bool,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    let print = if args.documents { list_documents } else { describe };
    common
        .with_index(&args.index, None, |index| Rows::print(common.json, |rows| print(index, rows)))
}

fn describe(index: &Index, rows: &mut Rows) -> Result<()> {
    let info = index.info();
    let fields = [
        ("format_version", info.format_version.into()),
        ("documents", info.documents),
        ("text_bytes", info.text_bytes),
        ("index_bytes", info.index_bytes),
        ("block_size", info.block_size),
        ("height", info.height.into()),
        ("segments", info.segments as u64),
    ];
    for (key, value) in fields {
        if rows.json {
            rows.number(key, value);
        } else {
            rows.text("", key.as_bytes()).number(key, value).end()?;
        }
    }
    if rows.json { rows.end() } else { Ok(()) }
}

fn list_documents(index: &Index, rows: &mut Rows) -> Result<()> {
    index.documents().try_for_each(|document| {
        let document = document?;
        rows.number("document_number", document.number()).text("document", document.name());
        rows.number("bytes", document.len()).end()
    })
}
