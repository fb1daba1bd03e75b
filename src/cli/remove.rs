//! `sbtree remove`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_NAMES, NO_PATTERN_FILE, NO_ROWS, Rule};
use super::patterns::PatternArgs;
use super::print::escape;
use super::usage::usage;
use sbtree::{Format, Index, Result};
use std::collections::HashSet;
use std::path::PathBuf;

/// Take documents out of an index: all that have one of the names
#[derive(clap::Args)]
#[command(
    mut_arg("patterns", |names| names.value_name("DOCUMENT").help("The documents' names, as they are or as locate prints them")),
    after_help = "\
Examples:
  sbtree remove corpus.idx corpus/partial.txt
  sbtree remove web.idx -f takedowns.txt"
)]
pub struct Args {
    /// The index's folder
    index: PathBuf,
    #[command(flatten)]
    names: PatternArgs,
    /// Read every name as locate prints it, even if a document has that very name
    #[arg(long, conflicts_with = "hex")]
    escaped: bool,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_PATTERN_FILE, NO_NAMES, NO_ROWS];

    fn files(&self) -> Files {
        Files::reading(&self.names.file)
    }

    fn run(self, global: &Global) -> Result<()> {
        let options = global.options();
        let mut names = Vec::new();
        let stats = global.stats(&options)?;
        let limit = options.memory_limit() / 4;
        let mut bytes = 0;
        self.names.for_each(Format::Lines, options.clone(), |name, _| {
        bytes += name.len() as u64 + 96;
        names.push(name.to_vec());
        if bytes <= limit {
            Ok(())
        } else {
            Err(usage(
                "the names do not fit in memory: raise --memory, or remove them in several steps",
            ))
        }
    })?;
        let mut scan_reads = 0;
        if self.escaped {
            names.iter_mut().for_each(unescape);
        } else if !self.names.is_hex() && names.iter().any(|name| unescaped(name).is_some()) {
            let index = Index::open_with(&self.index, options.clone().cache(0))?;
            unescape_unknown(&index, &mut names, global)?;
            scan_reads = index.stats().transfers.reads;
        }
        let mut report = Index::remove(&self.index, &names, options)?;
        global.notice_own_block_size(&self.index, report.block_size);
        report.transfers.reads += scan_reads;
        global.notice(&format!(
            "removed {} of the documents in {}",
            report.documents,
            self.index.display()
        ));
        stats.write_transfers(report.transfers, report.block_size)
    }
}

/// The other name that prints as this one, if there is one.
fn unescaped(name: &[u8]) -> Option<Vec<u8>> {
    name.contains(&b'\\').then(|| escape::undo(name))?
}

fn unescape(name: &mut Vec<u8>) {
    if let Some(meant) = unescaped(name) {
        *name = meant;
    }
}

/// Reads as escaped the names that no document has as they stand.
fn unescape_unknown(index: &Index, names: &mut [Vec<u8>], global: &Global) -> Result<()> {
    let doubtful = names.iter().filter_map(|name| Some([name.clone(), unescaped(name)?]));
    let mut absent: HashSet<Vec<u8>> = doubtful.flatten().collect();
    for document in index.documents() {
        absent.remove(document?.name());
    }
    for name in names {
        let Some(meant) = unescaped(name) else { continue };
        if absent.contains(name) {
            *name = meant;
        } else if !absent.contains(&meant) {
            global.notice(&format!(
                "'{}' is one document's name and how another's prints: this takes the first, and --escaped the second",
                String::from_utf8_lossy(name)
            ));
        }
    }
    Ok(())
}
