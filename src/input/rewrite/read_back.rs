//! Whether a copy is read as it was written.
//!
//! A reader tells a file's format, encoding, line ends and quoting from its start, which cuts can change.
//! So the start of a copy is read once more, and a table whose quoting now seems different or absent is read whole.

use crate::block::Context;
use crate::error::{ErrorKind, IoContext, Result};
use crate::input::detect::Name;
use crate::input::file::{FileReader, FileSink};
use crate::input::filter::Filter;
use crate::input::kind::Kind;
use crate::input::open::Opener;
use crate::input::records::held::Digest;
use crate::input::records::{Label, Landmark, RecordSink};
use crate::input::seekable::Bytes;
use crate::input::summary::Summary;
use crate::input::{Format, Listed};
use std::path::Path;

/// The text of the records that make a file's start.
const START_BYTES: u64 = 32 << 10;

/// The lengths of a file's records, which any misreading changes. Empty ones do not count.
#[derive(Default)]
pub struct Outline {
    /// A table's separator, and whether it has quoting.
    pub dialect: Option<(u8, bool)>,
    text_bytes: u64,
    of_start: u64,
    of_all: Digest,
}

impl Outline {
    pub fn add(&mut self, len: u64) {
        if len > 0 {
            self.of_all.end_document(len);
        }
        if self.text_bytes < START_BYTES {
            self.of_start = self.of_all.value();
        }
        self.text_bytes += len;
    }

    pub fn is_empty(&self) -> bool {
        self.text_bytes == 0
    }
}

/// What a copy should be read as.
pub struct Intended {
    pub(super) kind: Kind,
    pub(super) outline: Outline,
}

/// The settings with which the originals were read.
pub struct Rereader<'r> {
    pub context: &'r Context,
    pub opener: Opener<'r>,
    pub summary: &'r Summary<'r>,
}

impl Rereader<'_> {
    pub fn check(&self, file: &Listed, copy: &Path, intended: &Intended) -> Result<()> {
        let is_right =
            self.reads_back(file, copy, intended).or_else(|error| match error.kind() {
                ErrorKind::Io { .. } | ErrorKind::Interrupted => Err(error),
                _ => Ok(false),
            })?;
        if !is_right {
            let kind = Kind { compression: None, caveat: None, ..intended.kind };
            let quoting = match intended.outline.dialect {
                Some((_, true)) => " with quoting",
                Some((_, false)) => " without quoting",
                None => "",
            };
            self.context.options().alarm(&format!(
                "{} holds the right text as {kind}{quoting}, but its start now looks like something else, so a reader that guesses will misread it",
                copy.display()
            ));
        }
        Ok(())
    }

    fn reads_back(&self, file: &Listed, copy: &Path, intended: &Intended) -> Result<bool> {
        let Intended { kind, outline: expected } = intended;
        let Rereader { context, opener, summary } = *self;
        // Each line is still an object, and where its name or a flag says so, nothing is guessed.
        let told = [Some(opener.options.format), Name::of(&file.path).format()];
        if kind.format == Format::Jsonl && told.contains(&Some(Format::Jsonl)) {
            return Ok(true);
        }
        let bytes = Bytes::open(copy, Some(context)).or_cannot("open", copy)?;
        let opened = opener.open(file.origin(), bytes)?;
        if opened.archive.is_some() {
            return Ok(false);
        }
        let is_one_record = matches!(kind.format, Format::Raw | Format::Text);
        if is_one_record && (Kind { caveat: kind.caveat, ..opened.kind }) == *kind {
            return Ok(true);
        }
        let mut sink = Outliner { expected, found: Outline::default(), len: 0 };
        let filter = &Filter::none();
        let mut reader = FileReader { opener, filter, summary, sink: &mut sink };
        let outcome = reader.read_records(file.origin(), opened, None);
        if sink.has_enough() {
            return Ok(sink.found.of_start == expected.of_start);
        }
        outcome.map(|()| sink.found.of_all.value() == expected.of_all.value())
    }
}

struct Outliner<'o> {
    expected: &'o Outline,
    found: Outline,
    /// That of the open record.
    len: u64,
}

impl Outliner<'_> {
    fn has_enough(&self) -> bool {
        // A table that has no quoting so far may still turn out to.
        let is_settled = self.found.dialect.is_none_or(|(_, has_quotes)| has_quotes);
        self.found.text_bytes >= START_BYTES
            && is_settled
            && self.found.dialect == self.expected.dialect
    }
}

impl RecordSink for Outliner<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        Ok(())
    }

    fn note(&mut self, landmark: Landmark) -> Result<()> {
        match landmark {
            Landmark::Header { separator, has_quotes, .. } => {
                self.found.dialect = Some((separator, has_quotes));
            }
            Landmark::Quoting => self.found.dialect = Some((b'\t', true)),
            _ => {}
        }
        Ok(())
    }

    fn end_record(&mut self, _: Label) -> Result<()> {
        self.found.add(std::mem::take(&mut self.len));
        if self.has_enough() { Err(ErrorKind::Interrupted.into()) } else { Ok(()) }
    }
}

impl FileSink for Outliner<'_> {
    fn begin_file(&mut self, _: &Path, _: Kind) {}
}
