//! `sbtree remove`

use super::global::Global;
use super::patterns::PatternArgs;
use sbtree::{Format, Index, Result};
use std::path::PathBuf;

/// Take documents out of an index: all that have one of the names
#[derive(clap::Args)]
#[command(
    mut_arg("patterns", |names| names.value_name("DOCUMENT").help("The documents' names")),
    after_help = "\
Examples:
  sbtree remove corpus.idx corpus/draft.txt
  sbtree remove web.idx -f takedowns.txt"
)]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    #[command(flatten)]
    pub names: PatternArgs,
}

pub fn run(args: Args, global: &Global) -> Result<()> {
    let (options, mut names) = (global.options(), Vec::new());
    let (stats, limit, mut bytes) = (global.stats(&options)?, options.memory_limit() / 4, 0);
    args.names.for_each(Format::Lines, options.clone(), |name, _| {
        bytes += name.len() as u64 + 96;
        names.push(name.to_vec());
        if bytes <= limit {
            Ok(())
        } else {
            Err(super::usage(
                "the names do not fit in memory: raise --memory, or remove them in several steps",
            ))
        }
    })?;
    let report = Index::remove(&args.index, &names, options)?;
    global.notice(&format!(
        "removed {} of the documents in {}",
        report.documents,
        args.index.display()
    ));
    stats.write_transfers(report.transfers, report.block_size)
}
