//! A buffered stream that knows its line, and hands out lines of any length in pieces.

use crate::error::{Error, ErrorKind, Result};
use crate::input::containers::decode::Utf8Check;
use crate::input::peek::{Stream, read_some};
use std::io;
use std::path::Path;

const BUFFER_BYTES: usize = 64 << 10;

/// What ends a line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnd {
    /// LF or CRLF. A lone CR is data.
    Lf,
    /// A lone CR too, in formats where it cannot be data.
    Any,
}

pub struct Scanner<'a> {
    stream: Stream<'a>,
    path: &'a Path,
    buffer: Vec<u8>,
    at: usize,
    filled: usize,
    has_ended: bool,
    /// The line of the last byte looked at, from 1.
    pub line: u64,
    /// Whether the next byte starts a new line.
    after_line_end: bool,
    utf8: Utf8Check,
    /// The first line that is not valid UTF-8.
    pub invalid_line: Option<u64>,
}

impl<'a> Scanner<'a> {
    pub fn new(stream: Stream<'a>, path: &'a Path) -> Scanner<'a> {
        let buffer = vec![0; BUFFER_BYTES];
        let utf8 = Utf8Check::default();
        Scanner {
            stream,
            path,
            buffer,
            at: 0,
            filled: 0,
            has_ended: false,
            line: 1,
            after_line_end: false,
            utf8,
            invalid_line: None,
        }
    }

    /// The buffered bytes; none only at the end.
    #[inline]
    pub fn bytes(&mut self) -> Result<&[u8]> {
        if self.at == self.filled && !self.has_ended {
            self.refill()?;
        }
        if self.at < self.filled {
            self.line += u64::from(std::mem::take(&mut self.after_line_end));
        }
        Ok(&self.buffer[self.at..self.filled])
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        let line = self.line + u64::from(self.after_line_end);
        self.filled =
            read_some(&mut self.stream, &mut self.buffer).map_err(|error| match error.kind() {
                io::ErrorKind::InvalidData => {
                    Error::bad_input(self.path, Some(line), error.to_string())
                }
                _ => Error::io("read", self.path, error),
            })?;
        (self.at, self.has_ended) = (0, self.filled == 0);
        if self.invalid_line.is_none() {
            let fault = self.utf8.fault_in(&self.buffer[..self.filled]);
            self.invalid_line = fault.map(|at| line + count_lines(&self.buffer[..at]));
        }
        Ok(())
    }

    #[inline]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.bytes()?.first().copied())
    }

    /// Takes bytes that [`Scanner::bytes`] has shown, none of them a line end.
    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.at += count;
    }

    /// Takes the rest of the line and its end, and gives `visit` the line in pieces.
    pub fn take_line(
        &mut self,
        ends: LineEnd,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        loop {
            let bytes = self.bytes()?;
            let end = memchr::memchr2(b'\n', b'\r', bytes);
            let len = end.unwrap_or(bytes.len());
            let mark = end.map(|end| bytes[end]);
            if len > 0 {
                visit(&bytes[..len])?;
            }
            self.at += len + usize::from(mark.is_some());
            match mark {
                None if len == 0 => return Ok(()),
                None => continue,
                Some(b'\r') if self.peek()? == Some(b'\n') => self.at += 1,
                Some(b'\r') if ends == LineEnd::Lf => {
                    visit(b"\r")?;
                    continue;
                }
                Some(_) => {}
            }
            self.after_line_end = true;
            return Ok(());
        }
    }

    /// Takes all that is left, line ends included.
    pub fn take_rest(&mut self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        loop {
            let bytes = self.bytes()?;
            if bytes.is_empty() {
                return Ok(());
            }
            visit(bytes)?;
            self.line += count_lines(bytes);
            self.at = self.filled;
        }
    }

    /// Adds the file and the line to an error about the content.
    pub fn locate(&self, error: Error) -> Error {
        match error.kind() {
            // The second byte of a legacy character may be a backslash or a quote.
            ErrorKind::BadInput { line: None, detail, .. }
                if self.invalid_line == Some(self.line) =>
            {
                Error::bad_input(
                    self.path,
                    Some(self.line),
                    format!("{detail}; the line is not UTF-8 either (see --encoding)"),
                )
            }
            ErrorKind::BadInput { line: None, detail, .. } => {
                Error::bad_input(self.path, Some(self.line), detail)
            }
            ErrorKind::TooLarge { .. } => {
                Error::bad_input(self.path, Some(self.line), error.to_string())
            }
            _ => error,
        }
    }
}

fn count_lines(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}
