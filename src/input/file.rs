//! One file, from its bytes to its records.

use super::containers::{decode, unpack};
use super::peek::{Stream, peek};
use super::records::scanner::Scanner;
use super::records::{RecordSink, jsonl, lines, sequences};
use super::{Format, InputOptions, detect};
use crate::error::Result;
use std::fmt;
use std::path::Path;

/// What a file turned out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kind {
    pub format: Format,
    pub compression: Option<&'static str>,
    pub encoding: Option<&'static str>,
}

impl Kind {
    pub fn is_sequence(self) -> bool {
        matches!(self.format, Format::Fasta | Format::Fastq)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let format = match self.format {
            Format::Raw => "raw bytes".to_owned(),
            Format::Auto | Format::Text => "plain text".to_owned(),
            Format::Lines => "lines".to_owned(),
            other => other.to_string().to_uppercase(),
        };
        let layers =
            self.compression.into_iter().chain(self.encoding).collect::<Vec<_>>().join(", ");
        if layers.is_empty() { f.write_str(&format) } else { write!(f, "{format} ({layers})") }
    }
}

/// How to open files.
#[derive(Clone, Copy)]
pub struct Opener<'o> {
    pub options: &'o InputOptions,
    /// The format of a file that has no other.
    pub fallback: Format,
    /// What unpacking may hold.
    pub memory: u64,
}

pub struct InputFile<'a> {
    pub kind: Kind,
    pub is_empty: bool,
    unreadable: Option<&'static str>,
    path: &'a Path,
    options: &'a InputOptions,
    stream: Stream<'a>,
}

impl<'a> Opener<'a> {
    /// Looks at the start of a file. `found` says that it came from a folder's listing.
    pub fn open(self, path: &'a Path, mut stream: Stream<'a>, found: bool) -> InputFile<'a> {
        let options = self.options;
        let mut kind = Kind { format: options.format, compression: None, encoding: None };
        if kind.format != Format::Raw {
            (stream, kind.compression) =
                unpack::unpack(stream, detect::ending(path).1, self.memory);
            (stream, kind.encoding) = decode::decode(stream, options.encoding);
        }
        let (head, stream) =
            peek(stream, |head| kind.format != Format::Auto || detect::has_enough(head));
        if kind.format == Format::Auto {
            kind.format = detect::detect(path, &head, found, options).unwrap_or(self.fallback);
        }
        InputFile {
            kind,
            is_empty: head.is_empty(),
            unreadable: detect::unreadable(&head),
            path,
            options,
            stream,
        }
    }
}

impl InputFile<'_> {
    /// Gives `sink` all records. The result is a notice for the user, if the text is not UTF-8.
    pub fn read(self, sink: &mut dyn RecordSink) -> Result<Option<String>> {
        let mut scanner = Scanner::new(self.stream, self.path);
        let result = match self.kind.format {
            Format::Auto | Format::Raw | Format::Text => lines::read_whole(&mut scanner, sink),
            Format::Lines => lines::read_lines(&mut scanner, sink),
            Format::Fasta => sequences::read_fasta(&mut scanner, sink),
            Format::Fastq => sequences::read_fastq(&mut scanner, sink),
            Format::Jsonl => jsonl::read_jsonl(&mut scanner, self.options, sink),
        };
        result.map_err(|error| scanner.locate(error))?;
        let invalid = scanner.invalid_line.map(|line| {
            format!("is not valid UTF-8 (line {line}): its bytes are used as they are, unless --encoding names its code page")
        });
        let remark = self
            .unreadable
            .map(str::to_owned)
            .or(invalid)
            .filter(|_| self.kind.format != Format::Raw);
        Ok(remark.map(|remark| format!("{} {remark}", self.path.display())))
    }
}
