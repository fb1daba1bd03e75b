//! Where patterns and strings come from: arguments, and a file.

use super::input::InputArgs;
use super::print::symbols::decimal;
use super::usage::usage;
use sbtree::{Error, ErrorKind, Format, Index, Options, PatternReader, Result};
use std::borrow::Cow;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct PatternArgs {
    /// The strings themselves; put -- before one that starts with a dash
    #[arg(value_name = "PATTERN", required_unless_present = "file")]
    pub patterns: Vec<OsString>,
    /// Read them from FILE, one a line or record, compressed or not; - is standard input
    #[arg(short, long)]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub reading: ReadingArgs,
}

#[derive(clap::Args)]
pub struct ReadingArgs {
    /// The format of FILE: auto, lines, or any of build's; raw takes all of it as one
    /// [default: auto for searches and with --field, else lines]
    #[arg(long, value_name = "NAME")]
    pattern_format: Option<Format>,
    #[command(flatten)]
    input: InputArgs,
    /// Read each as hexadecimal
    #[arg(long)]
    hex: bool,
}

/// The patterns of a search in an index, which may be one of tokens.
#[derive(clap::Args)]
pub struct SearchArgs {
    #[command(flatten)]
    pub source: PatternArgs,
    /// In a token index, read each as decimal ids between spaces or commas, and print ids for text
    #[arg(long, conflicts_with = "hex")]
    pub ids: bool,
}

fn from_hex(pattern: &[u8]) -> std::result::Result<Vec<u8>, String> {
    let without_blanks =
        || Vec::from_iter(pattern.iter().copied().filter(|byte| !byte.is_ascii_whitespace()));
    match const_hex::decode(pattern).or_else(|_| const_hex::decode(without_blanks())) {
        Ok(bytes) if bytes.is_empty() => Err("a pattern has no hexadecimal digits".to_owned()),
        Ok(bytes) => Ok(bytes),
        Err(cause) => Err(format!("a pattern is not hexadecimal: {cause}")),
    }
}

impl SearchArgs {
    /// One more pattern, which a flag has given.
    pub fn decode(&self, index: &Index, pattern: &[u8]) -> Result<Vec<u8>> {
        match (self.ids, self.source.is_hex()) {
            (true, _) => Ok(index.parse_ids(pattern)?.as_ref().to_vec()),
            (_, true) => from_hex(pattern).map_err(usage),
            _ => Ok(pattern.to_vec()),
        }
    }

    /// Gives `visit` each pattern and its name. A sequence's `wildcard` is not folded to upper case.
    pub fn for_each(
        &self,
        index: &Index,
        wildcard: Option<u8>,
        usual: Format,
        options: Options,
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        if self.source.is_hex() && index.info().token_bits.is_some() {
            return Err(usage(
                "--hex is about bytes, and this is an index of tokens: --ids takes numbers",
            ));
        }
        if !self.ids {
            return self.source.for_each_keeping(wildcard, usual, options, visit);
        }
        // On an index of bytes this fails, and for the right reason.
        index.ids([])?;
        self.source.for_each_raw(None, Format::Lines, options, |pattern, name, fail| {
            visit(index.parse_ids(pattern).map_err(|error| fail(error.to_string()))?.as_ref(), name)
        })
    }

    /// A pattern in the form in which the user writes it.
    pub fn shown<'b>(&self, index: &Index, pattern: &'b [u8]) -> Result<Cow<'b, [u8]>> {
        Ok(if self.ids {
            decimal(&index.tokenize(pattern)?).into_bytes().into()
        } else {
            self.source.shown(pattern)
        })
    }
}

impl PatternArgs {
    pub fn reads_stdin(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.as_os_str() == "-")
    }

    pub fn is_hex(&self) -> bool {
        self.reading.hex
    }

    /// Bytes in the form in which the user writes them.
    pub fn shown<'b>(&self, bytes: &'b [u8]) -> Cow<'b, [u8]> {
        if self.reading.hex { const_hex::encode(bytes).into_bytes().into() } else { bytes.into() }
    }

    /// Gives `visit` each pattern and its name. A file has the `usual` format unless a flag says otherwise.
    pub fn for_each(
        &self,
        usual: Format,
        options: Options,
        visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.for_each_keeping(None, usual, options, visit)
    }

    /// As [`for_each`](Self::for_each), but a sequence's `wildcard` is not folded to upper case.
    fn for_each_keeping(
        &self,
        wildcard: Option<u8>,
        usual: Format,
        options: Options,
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.for_each_raw(wildcard, usual, options, |pattern, name, fail| {
            if !self.reading.hex {
                return visit(pattern, name);
            }
            visit(&from_hex(pattern).map_err(fail)?, name)
        })
    }

    /// `decode` gets each as it is written, and what makes an error that says where that was.
    fn for_each_raw(
        &self,
        wildcard: Option<u8>,
        usual: Format,
        options: Options,
        mut decode: impl FnMut(&[u8], &[u8], &dyn Fn(String) -> Error) -> Result<()>,
    ) -> Result<()> {
        self.patterns.iter().try_for_each(|pattern| decode(pattern.as_bytes(), b"", &usage))?;
        let Some(path) = &self.file else { return Ok(()) };
        let reader = match self.reads_stdin() {
            true => PatternReader::new("standard input", std::io::stdin()),
            false => PatternReader::open(path)?,
        };
        let in_file =
            |detail| ErrorKind::BadInput { path: path.clone(), line: None, detail }.into();
        // A line has no fields, so naming one says that there are records.
        let usual = if self.reading.input.fields.field.is_some() { Format::Auto } else { usual };
        let input = self.reading.input.options(self.reading.pattern_format.unwrap_or(usual))?;
        wildcard
            .into_iter()
            .fold(reader, PatternReader::wildcard)
            .input(input)
            .options(options)
            .for_each(|pattern| decode(pattern.bytes, pattern.name, &in_file))
    }
}
