//! `sbtree select`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_NAMES, NO_PATTERN_FILE, Rule};
use super::print::rows::Rows;
use super::queries::QueryArgs;
use sbtree::{ErrorKind, Result, Selection};
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

/// List the documents that have all patterns
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree select corpus.idx mutex spinlock --not deprecated
  sbtree select corpus.idx Einstein 1905 --within 100 --json
  sbtree select code.idx --regex 'kmalloc\\(' 'GFP_(ATOMIC|NOWAIT)'")]
pub struct Args {
    #[command(flatten)]
    queries: QueryArgs,
    /// Leave out the documents that have this pattern; may be repeated
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    not: Vec<OsString>,
    /// The patterns' matches must start at most N bytes, or tokens, apart
    #[arg(long, value_name = "N")]
    within: Option<u64>,
    /// Print only the first N documents
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[
        NO_PATTERN_FILE,
        NO_NAMES,
        Rule::new(&["one_by_one"], "select asks one question of all its patterns"),
    ];

    fn files(&self) -> Files {
        Files::reading(&self.queries.search.source.file)
    }

    fn run(self, global: &Global) -> Result<()> {
        let queries = &self.queries;
        queries.run(global, |index, rows: &mut Rows| {
            let mut selection =
                Selection::default().matching(queries.matching()).regex(queries.regex);
            for pattern in &self.not {
                selection = selection.without(queries.search.decode(index, pattern.as_bytes())?);
            }
            let selection = self.within.into_iter().fold(selection, Selection::within);
            let mut selector = index.selector(&selection)?;
            queries.for_each(global, index, |pattern, _| selector.push(pattern))?;
            let mut left = self.limit.unwrap_or(u64::MAX);
            let outcome = selector.finish(|document| {
                if left > 0 {
                    rows.text("document", document.name());
                    rows.number("document_number", document.number()).end()?;
                    left -= 1;
                }
                if left > 0 { Ok(()) } else { Err(ErrorKind::Interrupted.into()) }
            });
            outcome.or_else(|error| {
                if left == 0 && matches!(error.kind(), ErrorKind::Interrupted) {
                    Ok(())
                } else {
                    Err(error)
                }
            })
        })
    }
}
