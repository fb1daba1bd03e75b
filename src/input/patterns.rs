//! Pattern files, read with the same care as corpora.

use super::allowance::Allowance;
use super::file::{FileReader, FileSink};
use super::filter::Filter;
use super::kind::{Kind, Origin};
use super::open::Opener;
use super::peek::flaw;
use super::records::{Label, RecordSink};
use super::seekable::{Bytes, Room};
use super::settings::Role;
use super::summary::Summary;
use super::{Format, InputOptions};
use crate::block::divide;
use crate::error::{Error, IoContext, Result};
use crate::options::Options;
use std::io::Read;
use std::path::{Path, PathBuf};

/// A pattern this long is allowed whatever M is.
const ALWAYS_ALLOWED: u64 = 2 << 20;
/// What a search holds of a pattern at most: as it is read, on each strand, and the text beside it.
const COPIES: u64 = 4;

/// What reading patterns may take of M.
struct Parts {
    decoders: u64,
    /// All [`COPIES`] of a pattern, and one of them.
    copies: u64,
    pattern: u64,
}

impl Parts {
    fn of(memory: u64) -> Parts {
        let [decoders, copies] = divide(memory as usize, [(1, 16), (1, 4)]).map(|part| part as u64);
        Parts { decoders, copies, pattern: copies / COPIES }
    }
}

/// A pattern from a file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pattern<'p> {
    /// What to search for. It is never empty.
    pub bytes: &'p [u8],
    /// The name of its record; empty for a plain line.
    pub name: &'p [u8],
}

/// Streams the patterns of a file: its lines, or the records of any [`Format`].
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
    bytes: Bytes<'a>,
    input: InputOptions,
    options: Options,
    wildcard: Option<u8>,
}

impl<'a> PatternReader<'a> {
    /// Reads from `reader`. Errors call it `name`, and its ending may say its format. Parquet, Arrow and
    /// zip are then held in memory.
    pub fn new(name: impl Into<PathBuf>, reader: impl Read + 'a) -> Self {
        let name = name.into();
        PatternReader::of(Bytes::of_reader(&name, reader, None), name)
    }

    /// Reads the file at `path`, in any format and of any size.
    pub fn open(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        Ok(PatternReader::of(Bytes::open(&path, None).or_cannot("open", &path)?, path))
    }

    fn of(bytes: Bytes<'a>, name: PathBuf) -> Self {
        PatternReader {
            name,
            bytes,
            input: InputOptions::new(),
            options: Options::new(),
            wildcard: None,
        }
    }

    /// The most bytes of a pattern where M is `memory`.
    pub(crate) fn longest(memory: u64) -> u64 {
        Parts::of(memory).pattern.max(ALWAYS_ALLOWED)
    }

    /// Sets the format, the fields and the encoding.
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
    pub fn for_each(mut self, visit: impl FnMut(Pattern<'_>) -> Result<()>) -> Result<()> {
        self.input.role = Role::Patterns;
        self.input.check()?;
        let memory = Parts::of(self.options.memory).decoders;
        let room = Room { context: None, allowance: &Allowance::new(memory, self.options.memory) };
        let summary = &Summary::new(&self.options, &self.input, room.allowance);
        let mut collector = Collector {
            bytes: Vec::new(),
            folds: false,
            wildcard: self.wildcard,
            memory: self.options.memory,
            allowance: room.allowance,
            free_at_first: room.allowance.free(),
            all_bytes: 0,
            summary,
            announces: self.input.format == Format::Auto,
            has_patterns: false,
            has_files: false,
            visit,
        };
        let opener = Opener { options: &self.input, fallback: Format::Lines, room, threads: 1 };
        let mut reader = FileReader {
            opener,
            filter: &Filter::new(&self.input)?,
            summary,
            sink: &mut collector,
        };
        let outcome = reader.read(Origin::named(&self.name), self.bytes, None);
        // An error may well come from a flag that did not act.
        summary.report_idle_settings();
        outcome?;
        if !collector.has_files && self.input.includes.len() + self.input.excludes.len() > 0 {
            self.options.alarm(&format!(
                "no file of {} was read: the globs see paths from the archive's root",
                self.name.display()
            ));
        }
        summary.report_faults(collector.has_patterns);
        Ok(())
    }
}

struct Collector<'c, F> {
    bytes: Vec<u8>,
    folds: bool,
    wildcard: Option<u8>,
    memory: u64,
    allowance: &'c Allowance,
    free_at_first: u64,
    /// Those of all earlier patterns.
    all_bytes: u64,
    summary: &'c Summary<'c>,
    /// Whether the user is still to be told of a format that was only guessed.
    announces: bool,
    has_patterns: bool,
    has_files: bool,
    visit: F,
}

impl<F> Collector<'_, F> {
    /// Under a small M, a pattern and a decompressor's window share the room beside it. The window fills as it is used.
    fn limit(&self) -> u64 {
        let window = (self.free_at_first - self.allowance.free()).min(self.all_bytes);
        let parts = Parts::of(self.memory);
        let room = self.free_at_first - window + parts.copies;
        PatternReader::longest(self.memory).min((room / COPIES).max(parts.pattern))
    }
}

impl<F: FnMut(Pattern<'_>) -> Result<()>> FileSink for Collector<'_, F> {
    fn begin_file(&mut self, path: &Path, kind: Kind) {
        self.folds = kind.is_sequence();
        self.has_files = true;
        if (kind.format != Format::Lines || kind.caveat.is_some())
            && std::mem::take(&mut self.announces)
        {
            self.summary.notice(&format!("reading {} as {kind}", path.display()));
        }
    }
}

impl<F: FnMut(Pattern<'_>) -> Result<()>> RecordSink for Collector<'_, F> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let limit = self.limit();
        if (self.bytes.len() + bytes.len()) as u64 > limit {
            let too_large = Error::too_large("the pattern (its limit grows with `memory`)", limit);
            return Err(flaw(too_large.to_string()));
        }
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    /// A document's name may be one, and token ids are.
    fn takes_numbers(&self) -> bool {
        true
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
        self.all_bytes += self.bytes.len() as u64;
        self.bytes.clear();
        self.has_patterns = true;
        Ok(())
    }

    fn pass_over(&mut self, error: Error) -> Result<()> {
        self.bytes.clear();
        self.summary.pass_over(error)
    }
}
