//! `sbtree locate`

use super::command::Command;
use super::files::Files;
use super::global::Global;
use super::idle_flags::{NO_PATTERN_FILE, Rule};
use super::print::excerpt::Excerpt;
use super::print::rows::Rows;
use super::print::symbols::Symbols;
use super::queries::{Asked, QueryArgs};
use super::usage::usage;
use clap::ColorChoice;
use sbtree::{Document, Index, Match, Result};
use std::hash::{BuildHasher, RandomState};
use std::io::IsTerminal;

/// List each pattern's matches: query, document and offset
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree locate corpus.idx 'to be or not' --limit 10 --context 40
  sbtree locate corpus.idx the --sample 5 --context 40
  sbtree locate logs.idx --regex 'timeout after \\d+ ms' --context 0
  sbtree locate corpus.idx mutex --word --documents
  sbtree locate genome.idx -f primers.fa --both-strands --bed
  sbtree locate corpus.idx -f patterns.txt --json")]
pub struct Args {
    #[command(flatten)]
    queries: QueryArgs,
    /// Print only the first N rows of each pattern
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Print N matches of each pattern, drawn at random
    #[arg(long, value_name = "N", conflicts_with_all = ["limit", "documents"])]
    sample: Option<u64>,
    /// Draw the same sample each time [default: another each time]
    #[arg(long, value_name = "S", requires = "sample")]
    seed: Option<u64>,
    /// Show up to N bytes, or tokens, on each side of a match
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=1 << 20))]
    context: Option<u32>,
    /// When to highlight the match in its context
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,
    /// Print a row for each matching document, with its count
    #[arg(long, conflicts_with_all = ["context", "bed"])]
    documents: bool,
    /// Print BED: document, start, end, query, mismatches and strand
    #[arg(long, conflicts_with = "context")]
    bed: bool,
}

type Matches<'m> = &'m mut dyn Iterator<Item = Result<Match>>;

impl Command for Args {
    const IDLE_FLAGS: &[Rule] = &[
        NO_PATTERN_FILE,
        Rule::new(&["color"], "it highlights a match in its --context").without("context"),
        Rule::new(&["color"], "JSON has no colours").with("json"),
    ];

    fn files(&self) -> Files {
        Files::reading(&self.queries.search.source.file)
    }

    fn run(self, global: &Global) -> Result<()> {
        if self.bed && global.json {
            return Err(usage("--bed and --json are two formats: choose one"));
        }
        let is_wanted = std::io::stdout().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|set| set.is_empty());
        let colour =
            self.color == ColorChoice::Always || (self.color == ColorChoice::Auto && is_wanted);
        let limit = self.limit.unwrap_or(u64::MAX);
        // A row of --documents stands for any number of matches.
        let most_matches = if self.documents { u64::MAX } else { limit };
        let queries = &self.queries;
        let matching = queries.matching();
        queries.run(global, |index, rows| {
            let fields = &Fields { index, are_shown: rows.json && index.info().field_bytes > 0 };
            let symbols = Symbols::of(index, queries.search.ids);
            let print = |query: &Asked, mut matches: Matches, rows: &mut Rows| {
                if self.documents {
                    return print_documents(fields, query, matches, limit, rows);
                }
                (&mut matches).try_for_each(|found| match self.bed {
                    true => print_bed(query, &found?, rows),
                    false => self.print_match(fields, symbols, query, &found?, colour, rows),
                })
            };
            let seed = self.seed.unwrap_or_else(|| RandomState::new().hash_one(0));
            if queries.regex || self.sample.is_some() {
                return queries.answer_each(global, index, rows, |pattern, query, rows| {
                    match (queries.regex, self.sample) {
                        (false, count) => print(
                            query,
                            &mut index
                                .search_with(pattern, matching)?
                                .sample(count.unwrap_or(0), seed),
                            rows,
                        ),
                        (true, Some(count)) => {
                            print(query, &mut index.regex(pattern)?.sample(count, seed)?, rows)
                        }
                        (true, None) => print(
                            query,
                            &mut index.regex(pattern)?.matches().take(most_matches as usize),
                            rows,
                        ),
                    }
                });
            }
            if queries.one_by_one {
                return queries.answer_each(global, index, rows, |pattern, query, rows| {
                    print(query, &mut index.locate_with(pattern, matching, most_matches)?, rows)
                });
            }
            let mut batch = index.locate_batch(matching, most_matches, |mut query| {
                let shown = &queries.search.shown(index, query.pattern)?;
                print(
                    &Asked { number: query.number, shown, name: query.label },
                    &mut query.matches,
                    rows,
                )
            })?;
            queries.for_each(global, index, |pattern, name| batch.push_labelled(pattern, name))?;
            batch.finish()
        })
    }
}

/// The stored fields of documents, which only JSON has a place for.
struct Fields<'f> {
    index: &'f Index,
    are_shown: bool,
}

impl Fields<'_> {
    fn of(&self, document: &Document) -> Result<Option<String>> {
        self.are_shown.then(|| self.index.fields(document)).transpose()
    }
}

impl Args {
    fn print_match(
        &self,
        fields: &Fields,
        symbols: Symbols,
        query: &Asked,
        found: &Match,
        colour: bool,
        rows: &mut Rows,
    ) -> Result<()> {
        let excerpt = self
            .context
            .map(|radius| Excerpt::around(symbols, found, radius as usize))
            .transpose()?;
        let stored = fields.of(&found.document)?;
        rows.number("query", query.number).document(&found.document).number("offset", found.offset);
        if self.queries.regex {
            rows.number("length", found.len);
        }
        if self.queries.rules.both_strands == Some(true) {
            rows.strand(found.strand);
        }
        if self.queries.rules.mismatches > Some(0) {
            rows.number("mismatches", found.mismatches.into());
        }
        query.add_name(rows);
        stored.inspect(|json| _ = rows.json_value("fields", json));
        match excerpt.as_ref().map(Excerpt::parts) {
            Some([before, middle, after]) if rows.json => {
                rows.text("before", before).text("match", middle).text("after", after)
            }
            Some(parts) => rows.marked(parts, colour),
            None => rows,
        }
        .end()
    }
}

fn print_bed(query: &Asked, found: &Match, rows: &mut Rows) -> Result<()> {
    rows.text("", found.document.name())
        .number("", found.offset)
        .number("", found.offset + found.len);
    rows.text("", if query.name.is_empty() { query.shown } else { query.name });
    rows.number("", found.mismatches.into()).strand(found.strand).end()
}

fn print_documents(
    fields: &Fields,
    query: &Asked,
    matches: Matches,
    limit: u64,
    rows: &mut Rows,
) -> Result<()> {
    let mut next = || matches.next().transpose().map(|found| found.map(|found| found.document));
    let mut upcoming = next()?;
    for _ in 0..limit {
        let Some(document) = upcoming.clone() else { break };
        let mut count = 0;
        while upcoming.as_ref().is_some_and(|other| other.number() == document.number()) {
            (count, upcoming) = (count + 1, next()?);
        }
        let stored = fields.of(&document)?;
        query.add_name(
            rows.number("query", query.number).document(&document).number("count", count),
        );
        stored.inspect(|json| _ = rows.json_value("fields", json));
        rows.end()?;
    }
    Ok(())
}
