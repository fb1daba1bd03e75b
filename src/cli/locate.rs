//! `sbtree locate`

use super::common::Common;
use super::queries::QueryArgs;
use sbtree::Result;

/// List each pattern's matches: query, document and offset
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree locate corpus.idx 'to be or not' --limit 10
  sbtree locate corpus.idx -f patterns.txt --json")]
pub struct Args {
    #[command(flatten)]
    queries: QueryArgs,
    /// Print only the first N matches of each pattern
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    args.queries.run(common, |_, query, rows| {
        query.answer.first_matches(args.limit.unwrap_or(u64::MAX)).try_for_each(|found| {
            let found = found?;
            rows.number("query", query.number)
                .text("document", found.document.name())
                .number("offset", found.offset)
                .end()
        })
    })
}
