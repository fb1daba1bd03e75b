//! `sbtree count`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_PATTERN_FILE, Rule};
use super::print::rows::Rows;
use super::print::symbols::Symbols;
use super::queries::{Asked, QueryArgs};
use sbtree::{Answer, RegexPlan, Result, Step, Strategy};

/// Count each pattern's matches, overlapping ones included
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree count corpus.idx 'to be' 'not to be'
  sbtree count corpus.idx -f patterns.txt --json
  sbtree count genome.idx -f reads.fq.gz --both-strands
  sbtree count code.idx --regex 'spin_(un)?lock_\\w+' --explain
  sbtree count corpus.idx --hex 7f454c46
  sbtree count tokens.idx --ids '15496 995'
  sbtree count corpus.idx 'to be' --strategy btree --explain")]
pub struct Args {
    #[command(flatten)]
    queries: QueryArgs,
    /// How to search: sa, sa-lcp, btree, patricia, published or patricia-lcp. All but the last go one by one
    #[arg(long, default_value = "patricia-lcp", value_name = "NAME", conflicts_with = "regex")]
    strategy: Strategy,
    /// Show each query's path, level by level, or an expression's plan
    #[arg(long)]
    explain: bool,
}

const STEP_COLUMNS: [&str; 8] =
    ["level", "block", "method", "key", "position", "compared", "passed_down", "reads"];

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[NO_PATTERN_FILE];

    fn files(&self) -> Files {
        Files::reading(&self.queries.search.source.file)
    }

    fn run(self, global: &Global) -> Result<()> {
        let queries = &self.queries;
        let matching = queries.matching();
        queries.run(global, |index, rows| {
            let symbols = Symbols::of(index, queries.search.ids);
            if queries.regex {
                return queries.answer_each(global, index, rows, |pattern, query, rows| {
                    let before = index.stats();
                    let search = index.regex(pattern)?;
                    let count = search.count()?;
                    if rows.json {
                        rows.number("query", query.number)
                            .number("count", count)
                            .number("reads", index.stats().transfers.reads - before.transfers.reads)
                            .number("rounds", index.stats().rounds - before.rounds);
                    } else {
                        rows.number("count", count);
                    }
                    query.add_name(rows.text("pattern", query.shown));
                    if self.explain { explain_plan(search.plan(), rows) } else { rows.end() }
                });
            }
            // Only the default search shares work in a batch.
            if queries.one_by_one || self.explain || self.strategy != Strategy::default() {
                return queries.answer_each(global, index, rows, |pattern, query, rows| {
                    if self.explain {
                        let (answer, steps) = index.explain(self.strategy, pattern, matching)?;
                        return explain(&steps, add_count(symbols, query, &answer, rows)?);
                    }
                    add_count(
                        symbols,
                        query,
                        &index.search_by(self.strategy, pattern, matching)?,
                        rows,
                    )?
                    .end()
                });
            }
            let mut batch = index.batch_with(matching, |query| {
                let shown = &queries.search.shown(index, query.pattern)?;
                let asked = Asked { number: query.number, shown, name: query.label };
                add_count(symbols, &asked, &query.answer, rows)?.end()
            })?;
            queries.for_each(global, index, |pattern, name| batch.push_labelled(pattern, name))?;
            batch.finish()
        })
    }
}

fn add_count<'r>(
    symbols: Symbols,
    query: &Asked,
    answer: &Answer,
    rows: &'r mut Rows,
) -> Result<&'r mut Rows> {
    if rows.json {
        rows.number("query", query.number);
    }
    rows.number("count", answer.count());
    if rows.json {
        rows.number("reads", answer.reads()).number("rounds", answer.rounds());
        if answer.candidates() > answer.count() {
            rows.number("candidates", answer.candidates());
        }
    }
    symbols.add_tokens(query.shown, rows.text("pattern", query.shown))?;
    Ok(query.add_name(rows))
}

/// The way, and the rarest literals that a match must have one of, in the query's JSON object or under its row.
fn explain_plan(plan: &RegexPlan, rows: &mut Rows) -> Result<()> {
    let way = if plan.scans { "scan" } else { "literals" };
    let mut literals = plan.literals.iter().flatten();
    let print = |(literal, count): &(Vec<u8>, u64), rows: &mut Rows| {
        _ = rows.number("count", *count).text("literal", literal)
    };
    if rows.json {
        return rows.text("plan", way.as_bytes()).list("literals", literals.map(Ok), print)?.end();
    }
    rows.end()?;
    rows.text("", b"").text("", b"plan").text("", way.as_bytes()).end()?;
    literals.try_for_each(|literal| {
        print(literal, rows.text("", b""));
        rows.end()
    })
}

/// The steps: a list in the query's JSON object, or an indented table under its row.
fn explain(steps: &[Step], rows: &mut Rows) -> Result<()> {
    let print = |step: &Step, rows: &mut Rows| {
        let [level, block, method, key, position, compared, passed_down, reads] = STEP_COLUMNS;
        rows.number(level, step.level.into())
            .number(block, step.block)
            .text(method, step.method.as_bytes());
        rows.number(key, step.key as u64)
            .number(position, step.position)
            .number(compared, step.compared as u64);
        rows.number(passed_down, step.passed_down as u64).number(reads, step.reads);
    };
    if rows.json {
        return rows.list("steps", steps.iter().map(Ok), print)?.end();
    }
    rows.end()?;
    STEP_COLUMNS
        .iter()
        .fold(rows.text("", b""), |rows, column| rows.text("", column.as_bytes()))
        .end()?;
    steps.iter().try_for_each(|step| {
        print(step, rows.text("", b""));
        rows.end()
    })
}
