//! What `count`, `locate` and `select` share: their flags, and how patterns are answered.

use super::global::Global;
use super::patterns::SearchArgs;
use super::print::rows::Rows;
use sbtree::{Format, Index, Matching, Options, Result, Size};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct QueryArgs {
    /// The index's folder
    index: PathBuf,
    #[command(flatten)]
    pub search: SearchArgs,
    /// Match whole words only: no letter, digit, combining mark or underscore on either side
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
    /// Let an IUPAC code of a pattern, such as R or N, match each base that it stands for
    #[arg(long)]
    iupac: bool,
    /// Read each as a regular expression, with the matches of rg --only-matching
    #[arg(long, conflicts_with_all = ["word", "both_strands", "mismatches", "wildcard", "iupac", "hex", "ids"])]
    pub regex: bool,
    /// The part of the memory that keeps blocks from one query to the next [default: a quarter]
    #[arg(long, value_name = "SIZE")]
    cache: Option<Size>,
    /// Answer in input order and share no work, so that reads are each query's own
    #[arg(long)]
    pub one_by_one: bool,
}

fn parse_byte(text: &str) -> std::result::Result<u8, &'static str> {
    match text.as_bytes() {
        &[byte] => Ok(byte),
        digits => const_hex::decode_to_array(digits)
            .map(|[byte]| byte)
            .or(Err("it must be one ASCII character, or two hexadecimal digits")),
    }
}

/// A pattern as its rows name it.
pub struct Asked<'q> {
    pub number: u64,
    /// The pattern as the user wrote it.
    pub shown: &'q [u8],
    /// The name of its record; empty if it has none.
    pub name: &'q [u8],
}

impl QueryArgs {
    fn options(&self, global: &Global) -> Options {
        self.cache.into_iter().fold(global.options(), |options, size| options.cache(size.0))
    }

    pub fn matching(&self) -> Matching {
        let matching = Matching::new()
            .iupac(self.iupac)
            .whole_words(self.word)
            .both_strands(self.both_strands)
            .mismatches(self.mismatches);
        self.wildcard.into_iter().fold(matching, Matching::wildcard)
    }

    /// Opens the index, and prints the rows that `work` makes.
    pub fn run(
        &self,
        global: &Global,
        work: impl FnOnce(&Index, &mut Rows) -> Result<()>,
    ) -> Result<()> {
        global.with_index(&self.index, self.options(global), |index| {
            Rows::print(global.json, |rows| work(index, rows))
        })
    }

    /// Gives `visit` each pattern and its name, in input order.
    pub fn for_each(
        &self,
        global: &Global,
        index: &Index,
        visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        // An index that folds patterns folds the wildcard with them.
        let wildcard = self.wildcard.filter(|_| !index.info().folds_patterns);
        // An expression may start as JSON or FASTA does.
        let usual = if self.regex { Format::Lines } else { Format::Auto };
        self.search.for_each(index, wildcard, usual, self.options(global), visit)
    }

    /// Lets `answer` print each pattern's rows before the next is read.
    pub fn answer_each(
        &self,
        global: &Global,
        index: &Index,
        rows: &mut Rows,
        mut answer: impl FnMut(&[u8], &Asked, &mut Rows) -> Result<()>,
    ) -> Result<()> {
        let mut number = 0;
        self.for_each(global, index, |pattern, name| {
            answer(
                pattern,
                &Asked { number, shown: &self.search.shown(index, pattern)?, name },
                rows,
            )?;
            number += 1;
            // Another program may be waiting for each answer before it asks again.
            if self.one_by_one && self.search.source.reads_stdin() { rows.flush() } else { Ok(()) }
        })
    }
}

impl Asked<'_> {
    /// Adds the query's name to a row, if it has one.
    pub fn add_name<'r>(&self, rows: &'r mut Rows) -> &'r mut Rows {
        if self.name.is_empty() { rows } else { rows.text("name", self.name) }
    }
}
