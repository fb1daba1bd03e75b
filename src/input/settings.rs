//! How files are to be read.

use crate::error::{Error, Result};
use crate::parse::choices;
use encoding_rs::Encoding;

/// How a file is cut into documents, or into patterns.
///
/// Every format but `Raw` unpacks gzip, zstd and xz, and decodes to UTF-8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// FASTA, FASTQ or JSONL where name or content say so; else `Text`, or `Lines` for patterns.
    #[default]
    Auto,
    /// One document: the file's bytes, exactly.
    Raw,
    /// One document: the file's text.
    Text,
    /// Each line that is not empty.
    Lines,
    /// Each sequence, named by the first word of its header.
    Fasta,
    /// Each read, named by the first word of its header.
    Fastq,
    /// One string field of each line's JSON object.
    Jsonl,
}

choices!(Format {
    Auto: "auto",
    Raw: "raw",
    Text: "text",
    Lines: "lines",
    Fasta: "fasta",
    Fastq: "fastq",
    Jsonl: "jsonl"
});

/// The format, JSON fields and encoding of input files.
///
/// ```
/// use sbtree::{Format, InputOptions};
/// let input = InputOptions::new().format(Format::Jsonl).field("body").id_field("meta.url");
/// assert!(input.encoding("windows-1252").is_ok());
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct InputOptions {
    pub(super) format: Format,
    pub(super) field: Option<String>,
    pub(super) id_field: Option<String>,
    pub(super) encoding: Option<&'static Encoding>,
}

impl InputOptions {
    /// The defaults: recognise each file's format, and take its text to be UTF-8.
    pub fn new() -> InputOptions {
        InputOptions::default()
    }

    /// Reads every file in this format.
    pub fn format(mut self, format: Format) -> InputOptions {
        self.format = format;
        self
    }

    /// The JSONL field with the text, in place of `text`. Dots lead into nested objects.
    pub fn field(mut self, name: impl Into<String>) -> InputOptions {
        self.field = Some(name.into());
        self
    }

    /// The JSONL field that names a record, which every record must then have.
    /// By default `id` is used where it is there.
    pub fn id_field(mut self, name: impl Into<String>) -> InputOptions {
        self.id_field = Some(name.into());
        self
    }

    /// Decodes files from an encoding of the WHATWG standard, such as `latin1` or `shift_jis`.
    /// A file's own byte-order mark overrides it.
    pub fn encoding(mut self, label: &str) -> Result<InputOptions> {
        let spellings = [label.to_owned(), label.replace(['-', '_'], ""), label.replace('_', "-")];
        self.encoding =
            spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
        match self.encoding {
            Some(_) => Ok(self),
            None => Err(Error::invalid(format!(
                "'{label}' is not an encoding such as latin1, windows-1251, shift_jis or utf-16le"
            ))),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        match (self.format, self.encoding) {
            (Format::Raw, Some(_)) => Err(Error::invalid(
                "the raw format changes no byte, so it takes no encoding: use --format text",
            )),
            _ => Ok(()),
        }
    }
}
