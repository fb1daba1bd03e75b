//! Pattern files, read with the same care as corpora.

use super::file::Opener;
use super::peek::Stream;
use super::records::{Label, RecordSink, flaw};
use super::{Format, InputOptions};
use crate::error::{Error, Result};
use crate::options::Options;
use std::io::Read;
use std::path::PathBuf;

/// A pattern this long is allowed whatever M is.
const ALWAYS_ALLOWED: u64 = 2 << 20;

/// A pattern from a file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pattern<'p> {
    /// What to search for. It is never empty.
    pub bytes: &'p [u8],
    /// The name of its FASTA, FASTQ or JSONL record; empty for a plain line.
    pub name: &'p [u8],
}

/// Streams the patterns of a file: lines, FASTA, FASTQ or JSONL, compressed or not.
///
/// ```
/// let mut seen = Vec::new();
/// sbtree::PatternReader::new("reads.fa", &b">r1 first\r\nAC\r\nGT\r\n"[..]).for_each(|pattern| {
///     seen.push((pattern.name.to_vec(), pattern.bytes.to_vec()));
///     Ok(())
/// })?;
/// assert_eq!(seen, [(b"r1".to_vec(), b"ACGT".to_vec())]);
/// # Ok::<(), sbtree::Error>(())
/// ```
#[must_use]
pub struct PatternReader<'a> {
    name: PathBuf,
    stream: Stream<'a>,
    input: InputOptions,
    options: Options,
    wildcard: Option<u8>,
}

impl<'a> PatternReader<'a> {
    /// Reads from `reader`. Errors call it `name`, and its ending may say its format.
    pub fn new(name: impl Into<PathBuf>, reader: impl Read + 'a) -> Self {
        PatternReader {
            name: name.into(),
            stream: Box::new(reader),
            input: InputOptions::new(),
            options: Options::new(),
            wildcard: None,
        }
    }

    /// Sets the format, the JSON fields and the encoding.
    pub fn input(mut self, input: InputOptions) -> Self {
        self.input = input;
        self
    }

    /// Sets who gets notices, and M: a pattern may take a sixteenth of it, or 2 MiB.
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Leaves this byte as it is where sequences are folded to upper case, so that it stays a
    /// [wildcard](crate::Matching::wildcard) in an index that tells the cases apart.
    pub fn wildcard(mut self, wildcard: u8) -> Self {
        self.wildcard = Some(wildcard);
        self
    }

    /// Gives `visit` each pattern. Empty lines are skipped, and an empty record is an error.
    /// If `visit` returns a [`BadInput`](crate::ErrorKind::BadInput) without a line, it gets the pattern's.
    pub fn for_each(self, visit: impl FnMut(Pattern<'_>) -> Result<()>) -> Result<()> {
        self.input.check()?;
        let memory = self.options.memory / 16;
        let opener = Opener { options: &self.input, fallback: Format::Lines, memory };
        let file = opener.open(&self.name, self.stream, false);
        if self.input.format == Format::Auto && file.kind.format != Format::Lines {
            self.options.notice(&format!("reading {} as {}", self.name.display(), file.kind));
        }
        let folds = file.kind.is_sequence();
        let limit = memory.max(ALWAYS_ALLOWED);
        let wildcard = self.wildcard;
        let notice =
            file.read(&mut Collector { bytes: Vec::new(), folds, wildcard, limit, visit })?;
        notice.iter().for_each(|notice| self.options.notice(notice));
        Ok(())
    }
}

struct Collector<F> {
    bytes: Vec<u8>,
    folds: bool,
    wildcard: Option<u8>,
    limit: u64,
    visit: F,
}

impl<F: FnMut(Pattern<'_>) -> Result<()>> RecordSink for Collector<F> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if (self.bytes.len() + bytes.len()) as u64 > self.limit {
            return Err(Error::too_large(
                "the pattern (its limit grows with --memory)",
                self.limit,
            ));
        }
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn end_record(&mut self, label: Label) -> Result<()> {
        let name = if let Label::Name(name) = label { name } else { b"" };
        if self.bytes.is_empty() {
            return Err(flaw(format!(
                "the record '{}' that ends here has an empty pattern",
                name.escape_ascii()
            )));
        }
        if self.folds {
            let fixed = self.bytes.iter_mut().filter(|byte| Some(**byte) != self.wildcard);
            fixed.for_each(u8::make_ascii_uppercase);
        }
        (self.visit)(Pattern { bytes: &self.bytes, name })?;
        self.bytes.clear();
        Ok(())
    }
}
