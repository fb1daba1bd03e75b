//! `sbtree count`

use super::common::Common;
use super::queries::QueryArgs;
use sbtree::Result;

/// Count each pattern's matches, overlapping ones included
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree count corpus.idx 'to be' 'not to be'
  sbtree count corpus.idx -f patterns.txt --json
  sbtree count genome.idx -f reads.fq.gz --both-strands
  sbtree count corpus.idx --hex 7f454c46")]
pub struct Args {
    #[command(flatten)]
    queries: QueryArgs,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    args.queries.run(common, |_, query, rows| {
        if rows.json {
            rows.number("query", query.number);
        }
        rows.number("count", query.answer.count());
        if rows.json {
            rows.number("reads", query.answer.reads());
        }
        query.add_name(rows.text("pattern", query.shown)).end()
    })
}
