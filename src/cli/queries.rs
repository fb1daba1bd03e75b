//! What `count` and `locate` share: where patterns come from, and how they are answered.

use super::common::Common;
use super::output::Rows;
use super::usage;
use sbtree::{Answer, Error, ErrorKind, Index, PatternReader, Result, Size};
use std::ffi::OsString;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct QueryArgs {
    /// The index's folder
    index: PathBuf,
    /// What to search for; put -- before a pattern that starts with a dash
    #[arg(value_name = "PATTERN", required_unless_present = "file")]
    patterns: Vec<OsString>,
    /// Read patterns from FILE, one a line; - is standard input
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// Read each pattern as hexadecimal
    #[arg(long)]
    hex: bool,
    /// The part of the memory that keeps blocks from one query to the next [default: a quarter]
    #[arg(long, value_name = "SIZE")]
    cache: Option<Size>,
    /// Answer in input order and share no work, so that reads are each query's own
    #[arg(long)]
    one_by_one: bool,
}

/// A pattern and its answer.
pub struct Answered<'q> {
    pub number: u64,
    /// The pattern as the user wrote it.
    pub shown: &'q [u8],
    pub answer: Answer<'q>,
}

impl QueryArgs {
    /// Gives `print` every query's answer, in input order.
    pub fn run(
        &self,
        common: &Common,
        mut print: impl FnMut(&Index, &Answered, &mut Rows) -> Result<()>,
    ) -> Result<()> {
        common.with_index(&self.index, self.cache, |index| {
            Rows::print(common.json, |rows| {
                let mut number = 0;
                let mut report = |pattern: &[u8], answer: Answer| {
                    let as_hex = self.hex.then(|| const_hex::encode(pattern));
                    let shown = as_hex.as_ref().map_or(pattern, |hex| hex.as_bytes());
                    print(index, &Answered { number, shown, answer }, rows)?;
                    number += 1;
                    // Another program may be waiting for each answer before it asks again.
                    if self.one_by_one && self.reads_stdin() { rows.flush() } else { Ok(()) }
                };
                if self.one_by_one {
                    return self
                        .for_each_pattern(|pattern| report(pattern, index.search(pattern)?));
                }
                let mut batch = index.batch(|query| report(query.pattern, query.answer))?;
                self.for_each_pattern(|pattern| batch.push(pattern))?;
                batch.finish()
            })
        })
    }

    fn reads_stdin(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.as_os_str() == "-")
    }

    fn for_each_pattern(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut decode = |pattern: &[u8], fail: &dyn Fn(String) -> Error| match self.hex {
            true => visit(
                &const_hex::decode(pattern.trim_ascii())
                    .map_err(|cause| fail(format!("a pattern is not hexadecimal: {cause}")))?,
            ),
            false => visit(pattern),
        };
        self.patterns.iter().try_for_each(|pattern| decode(pattern.as_bytes(), &usage))?;
        let Some(path) = &self.file else { return Ok(()) };
        let reader = match self.reads_stdin() {
            true => PatternReader::new("standard input", std::io::stdin()),
            false => PatternReader::new(
                path,
                File::open(path).map_err(|error| Error::io("open", path, error))?,
            ),
        };
        reader.for_each(|pattern, line| {
            decode(pattern, &|detail| {
                ErrorKind::BadInput { path: path.clone(), line: Some(line), detail }.into()
            })
        })
    }
}
