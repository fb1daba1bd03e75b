//! Rows on standard output, tab-separated or as JSON Lines, and messages on standard error.

use super::escape;
use super::spelling::with_flags;
use sbtree::{Document, Error, ErrorKind, Result, Strand};
use std::io::{self, Write};

const FLUSH_AT: usize = 64 << 10;
const WRITE_TO: &str = "write to";
const STANDARD_OUTPUT: &str = "standard output";

/// Prints a line on standard error. Messages quote file and document names, so it is escaped.
pub fn say(message: &str) {
    let arguments = Vec::from_iter(std::env::args_os().filter_map(|word| word.into_string().ok()));
    let line = format!("sbtree: {}\n", escape::message(&with_flags(message, &arguments)));
    let _ = io::stderr().write_all(line.as_bytes());
}

pub fn stdout_error(error: io::Error) -> Error {
    Error::io(WRITE_TO, STANDARD_OUTPUT, error)
}

/// A reader of standard output that has seen enough, as `head` does, is no failure. Any other
/// broken pipe is one.
pub fn unless_reader_left(outcome: Result<()>) -> Result<()> {
    outcome.or_else(|error| match error.kind() {
        ErrorKind::Io { action: WRITE_TO, path, source }
            if path.as_os_str() == STANDARD_OUTPUT
                && source.kind() == io::ErrorKind::BrokenPipe =>
        {
            Ok(())
        }
        _ => Err(error),
    })
}

pub struct Rows {
    pub json: bool,
    pending: Vec<u8>,
    row_is_open: bool,
    /// The first failed write, kept for the row's end.
    outcome: io::Result<()>,
    outlasts_reader: bool,
}

impl Rows {
    /// Prints the rows that `work` makes, also those before its error.
    pub fn print(json: bool, work: impl FnOnce(&mut Rows) -> Result<()>) -> Result<()> {
        let mut rows = Rows {
            json,
            pending: Vec::new(),
            row_is_open: false,
            outcome: Ok(()),
            outlasts_reader: false,
        };
        let result = work(&mut rows);
        result.and(rows.flush())
    }

    /// Lets the work go on when no one reads the rows any more, since it has a file to finish.
    pub fn outlast_reader(&mut self) {
        self.outlasts_reader = true;
    }

    fn begin_field(&mut self, key: &str) {
        let is_first = !std::mem::replace(&mut self.row_is_open, true);
        if self.json {
            self.pending.extend(if is_first { b"{\"" } else { b",\"" });
            self.pending.extend(key.as_bytes());
            self.pending.extend(b"\":");
        } else if !is_first {
            self.pending.push(b'\t');
        }
    }

    pub fn number(&mut self, key: &str, value: u64) -> &mut Rows {
        self.begin_field(key);
        self.pending.extend(itoa::Buffer::new().format(value).as_bytes());
        self
    }

    pub fn text(&mut self, key: &str, bytes: &[u8]) -> &mut Rows {
        self.begin_field(key);
        self.pending.extend(self.json.then_some(b'"'));
        self.escaped(bytes);
        self.pending.extend(self.json.then_some(b'"'));
        self
    }

    /// A field of three parts, whose middle a terminal shows in colour if asked.
    pub fn marked(&mut self, [before, middle, after]: [&[u8]; 3], colour: bool) -> &mut Rows {
        self.begin_field("");
        let marks: [&[u8]; 3] = if colour { [b"\x1b[1;31m", b"\x1b[0m", b""] } else { [b""; 3] };
        for (part, mark) in [before, middle, after].into_iter().zip(marks) {
            self.escaped(part);
            self.pending.extend(mark);
        }
        self
    }

    /// A list of any length, whose items' fields `print` writes: JSON objects, or more columns.
    pub fn list<T>(
        &mut self,
        key: &str,
        items: impl Iterator<Item = Result<T>>,
        mut print: impl FnMut(T, &mut Rows),
    ) -> Result<&mut Rows> {
        let json = self.json;
        if json {
            self.begin_field(key);
            self.pending.push(b'[');
        }
        for (index, item) in items.enumerate() {
            self.pending.extend((json && index > 0).then_some(b','));
            self.row_is_open = !json;
            print(item?, self);
            self.pending.extend(json.then_some(b'}'));
            if self.pending.len() >= FLUSH_AT {
                self.flush()?;
            }
        }
        self.row_is_open = true;
        self.pending.extend(json.then_some(b']'));
        Ok(self)
    }

    /// A list of any length of the numbers that `give` adds: a JSON array, or one column with spaces.
    pub fn numbers(
        &mut self,
        key: &str,
        give: impl FnOnce(&mut dyn FnMut(u64) -> Result<()>) -> Result<()>,
    ) -> Result<&mut Rows> {
        self.begin_field(key);
        self.pending.extend(self.json.then_some(b'['));
        let mut separator = None;
        give(&mut |number| {
            self.pending.extend(separator.replace(if self.json { b',' } else { b' ' }));
            self.pending.extend(itoa::Buffer::new().format(number).as_bytes());
            if self.pending.len() >= FLUSH_AT { self.flush() } else { Ok(()) }
        })?;
        self.pending.extend(self.json.then_some(b']'));
        Ok(self)
    }

    /// As [`numbers`](Self::numbers), for strings.
    pub fn words(
        &mut self,
        key: &str,
        words: impl Iterator<Item = Result<String>>,
    ) -> Result<&mut Rows> {
        self.begin_field(key);
        self.pending.extend(self.json.then_some(b'['));
        let quote = self.json.then_some(b'"');
        let mut separator = None;
        for word in words {
            self.pending.extend(separator.replace(if self.json { b',' } else { b' ' }));
            self.pending.extend(quote);
            self.escaped(word?.as_bytes());
            self.pending.extend(quote);
            if self.pending.len() >= FLUSH_AT {
                self.flush()?;
            }
        }
        self.pending.extend(self.json.then_some(b']'));
        Ok(self)
    }

    /// A document's name, and in JSON its number too.
    pub fn document(&mut self, document: &Document) -> &mut Rows {
        self.text("document", document.name());
        if self.json { self.number("document_number", document.number()) } else { self }
    }

    pub fn strand(&mut self, strand: Strand) -> &mut Rows {
        self.text("strand", if strand == Strand::Forward { b"+" } else { b"-" })
    }

    pub fn share(&mut self, key: &str, share: f64) -> &mut Rows {
        self.begin_field(key);
        self.pending.extend(format!("{share:.6}").bytes());
        self
    }

    /// A row in another program's format, which the caller has escaped.
    pub fn line(&mut self, line: &str) -> Result<()> {
        self.pending.extend(line.bytes());
        self.end()
    }

    /// A value as JSON. Outside JSON, a string has no quotes.
    pub fn value(&mut self, key: &str, value: serde_json::Value) -> &mut Rows {
        match value.as_str() {
            Some(text) => self.text(key, text.as_bytes()),
            None => self.json_value(key, &value.to_string()),
        }
    }

    /// A value that is JSON already.
    pub fn json_value(&mut self, key: &str, json: &str) -> &mut Rows {
        self.begin_field(key);
        escape::json_value(json, &mut self.pending);
        self
    }

    /// Named values: one JSON object, or a row for each.
    pub fn summary<'k>(
        &mut self,
        fields: impl IntoIterator<Item = (&'k str, serde_json::Value)>,
    ) -> Result<()> {
        for (key, value) in fields {
            if !self.json {
                self.text("", key.as_bytes());
            }
            self.value(key, value);
            if !self.json {
                self.end()?;
            }
        }
        if self.json { self.end() } else { Ok(()) }
    }

    /// Escapes in pieces that end between characters, so a long field takes no memory.
    fn escaped(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let mut len = bytes.len().min(FLUSH_AT);
            len += bytes[len..].iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80).count();
            let piece;
            (piece, bytes) = bytes.split_at(len);
            if self.json {
                escape::json(piece, &mut self.pending)
            } else {
                escape::plain(piece, &mut self.pending)
            }
            if !bytes.is_empty() {
                self.write_pending();
            }
        }
    }

    pub fn end(&mut self) -> Result<()> {
        self.pending.extend(self.json.then_some(b'}'));
        self.pending.push(b'\n');
        self.row_is_open = false;
        if self.pending.len() >= FLUSH_AT { self.flush() } else { Ok(()) }
    }

    fn write_pending(&mut self) {
        if self.outcome.is_ok() {
            self.outcome = io::stdout().write_all(&self.pending);
        }
        self.pending.clear();
    }

    pub fn flush(&mut self) -> Result<()> {
        self.write_pending();
        let flushed = std::mem::replace(&mut self.outcome, Ok(()))
            .and_then(|()| io::stdout().flush())
            .map_err(stdout_error);
        if self.outlasts_reader { unless_reader_left(flushed) } else { flushed }
    }
}
