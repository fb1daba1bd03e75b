//! What `count` and `locate` share: their flags, and how patterns are answered.

use super::global::Global;
use super::output::Rows;
use super::patterns::PatternArgs;
use sbtree::{Answer, Format, Index, Matching, Result, Size, Step, Strategy};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct QueryArgs {
    /// The index's folder
    index: PathBuf,
    #[command(flatten)]
    pub source: PatternArgs,
    /// Match whole words only: no letter, digit or underscore on either side
    #[arg(long)]
    word: bool,
    /// Also match each pattern's reverse complement
    #[arg(long)]
    pub both_strands: bool,
    /// Let up to K bytes of a match differ
    #[arg(long, default_value = "0", value_name = "K")]
    pub mismatches: u32,
    /// Let this byte of a pattern match any byte: a character, or two hexadecimal digits
    #[arg(long, value_name = "BYTE", value_parser = parse_byte)]
    wildcard: Option<u8>,

    /// The part of the memory that keeps blocks from one query to the next [default: a quarter]
    #[arg(long, value_name = "SIZE")]
    cache: Option<Size>,
    /// Answer in input order and share no work, so that reads are each query's own
    #[arg(long)]
    one_by_one: bool,
}

fn parse_byte(text: &str) -> std::result::Result<u8, &'static str> {
    match text.as_bytes() {
        &[byte] => Ok(byte),
        digits => const_hex::decode_to_array(digits)
            .map(|[byte]| byte)
            .or(Err("it must be one ASCII character, or two hexadecimal digits")),
    }
}

/// How queries are searched. Only the default shares work in a batch.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Search {
    pub strategy: Strategy,
    pub explain: bool,
}

/// A pattern and its answer.
pub struct Answered<'q> {
    pub number: u64,
    /// The pattern as the user wrote it.
    pub shown: &'q [u8],
    /// The name of its record; empty if it has none.
    pub name: &'q [u8],
    pub answer: Answer<'q>,
    pub steps: &'q [Step],
}

impl QueryArgs {
    /// Gives `print` every query's answer, in input order.
    pub fn run(
        &self,
        global: &Global,
        search: Search,
        mut print: impl FnMut(&Index, &Answered, &mut Rows) -> Result<()>,
    ) -> Result<()> {
        let options =
            self.cache.into_iter().fold(global.options(), |options, size| options.cache(size.0));
        let matching = Matching::new().whole_words(self.word).both_strands(self.both_strands);
        let matching = self
            .wildcard
            .into_iter()
            .fold(matching.mismatches(self.mismatches), Matching::wildcard);
        global.with_index(&self.index, options.clone(), |index| {
            Rows::print(global.json, |rows| {
                let mut number = 0;
                let mut report = |pattern: &[u8], name: &[u8], answer: Answer, steps: &[Step]| {
                    let shown = &*self.source.shown(pattern);
                    print(index, &Answered { number, shown, name, answer, steps }, rows)?;
                    number += 1;
                    // Another program may be waiting for each answer before it asks again.
                    if self.one_by_one && self.source.reads_stdin() { rows.flush() } else { Ok(()) }
                };
                if self.one_by_one || search != Search::default() {
                    return self.source.for_each(Format::Auto, options, |pattern, name| {
                        let (answer, steps) = match search.explain {
                            true => index.explain(search.strategy, pattern, matching)?,
                            false => {
                                (index.search_by(search.strategy, pattern, matching)?, Vec::new())
                            }
                        };
                        report(pattern, name, answer, &steps)
                    });
                }
                let mut batch = index.batch_with(matching, |query| {
                    report(query.pattern, query.label, query.answer, &[])
                })?;
                self.source.for_each(Format::Auto, options, |pattern, name| {
                    batch.push_labelled(pattern, name)
                })?;
                batch.finish()
            })
        })
    }
}

impl Answered<'_> {
    /// Adds the query's name to a row, if it has one.
    pub fn add_name<'r>(&self, rows: &'r mut Rows) -> &'r mut Rows {
        if self.name.is_empty() { rows } else { rows.text("name", self.name) }
    }
}
