//! A buffered stream that knows its line, and hands out lines of any length in pieces.

use super::RecordSink;
use crate::error::{Error, ErrorKind, Result};
use crate::input::containers::decode::Utf8Check;
use crate::input::peek::{Peeked, Stream, read_some, unwrapped};
use crate::input::settings::Role;
use std::cell::OnceCell;
use std::io::{self, BufRead, Read};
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

/// What a file has before the part that is read.
#[derive(Clone, Copy, Default)]
pub struct Before {
    pub lines: u64,
    pub records: u64,
}

pub struct Scanner<'a> {
    stream: Peeked<Stream<'a>>,
    path: &'a Path,
    buffer: Vec<u8>,
    at: usize,
    filled: usize,
    /// The bytes before those in the buffer.
    passed: u64,
    has_ended: bool,
    has_failed: bool,
    /// What ends a line of this file, where its format allows both.
    pub line_end: LineEnd,
    pub(in crate::input) role: Role,
    /// Counting takes a scan, so it waits until a number is needed.
    pub count_before: Option<&'a dyn Fn() -> Result<Before>>,
    before: OnceCell<Before>,
    /// The line of the last byte looked at, from 1.
    pub line: u64,
    /// Whether the next byte starts a new line.
    after_line_end: bool,
    /// The offset after the last line that was taken whole.
    line_start: u64,
    utf8: Utf8Check,
    /// The first line that is not valid UTF-8.
    pub invalid_line: Option<u64>,
}

impl<'a> Scanner<'a> {
    pub fn new(stream: Stream<'a>, path: &'a Path) -> Scanner<'a> {
        let buffer = vec![0; BUFFER_BYTES];
        let utf8 = Utf8Check::default();
        Scanner {
            stream: Peeked::new(stream),
            path,
            buffer,
            at: 0,
            filled: 0,
            passed: 0,
            has_ended: false,
            has_failed: false,
            line_end: LineEnd::Lf,
            role: Role::Corpus,
            count_before: None,
            before: OnceCell::new(),
            line: 1,
            after_line_end: false,
            line_start: 0,
            utf8,
            invalid_line: None,
        }
    }

    /// The buffered bytes; none only at the end.
    #[inline(always)]
    pub fn bytes(&mut self) -> Result<&[u8]> {
        if self.at == self.filled || self.after_line_end {
            self.move_on()?;
        }
        Ok(&self.buffer[self.at..self.filled])
    }

    /// To the next buffer, and to the next line.
    #[inline(never)]
    fn move_on(&mut self) -> Result<()> {
        if self.at == self.filled && !self.has_ended {
            self.refill()?;
        }
        if self.at < self.filled {
            self.line += u64::from(std::mem::take(&mut self.after_line_end));
        }
        Ok(())
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        let line = self.line + u64::from(self.after_line_end);
        let count = read_some(&mut self.stream, &mut self.buffer).map_err(|error| {
            self.has_failed = true;
            self.locate_at(line, unwrapped(error))
        })?;
        self.passed += self.filled as u64;
        (self.at, self.filled, self.has_ended) = (0, count, count == 0);
        if self.invalid_line.is_none() {
            let fault = self.utf8.fault_in(&self.buffer[..self.filled]);
            self.invalid_line = fault.map(|at| line + count_lines(&self.buffer[..at]));
        }
        Ok(())
    }

    /// A copy of the next `len` bytes, and whether they are all that is left. An error waits for its place.
    pub fn look_ahead(&mut self, len: usize) -> (Vec<u8>, bool) {
        let mut ahead = self.buffer[self.at..self.filled].to_vec();
        if !self.has_ended {
            ahead.extend_from_slice(self.stream.look_at(len));
        }
        let is_whole = self.has_ended || (self.stream.is_whole() && ahead.len() < len);
        ahead.truncate(len);
        (ahead, is_whole)
    }

    #[inline(always)]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.bytes()?.first().copied())
    }

    /// Takes bytes that [`Scanner::bytes`] has shown, none of them a line end.
    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.at += count;
    }

    /// As [`Scanner::skip`], for bytes of any kind.
    #[inline]
    pub fn skip_lines(&mut self, count: usize) {
        if let Some((&last, others)) = self.buffer[self.at..self.at + count].split_last() {
            let mark = if self.line_end == LineEnd::Any { b'\r' } else { b'\n' };
            self.line += memchr::memchr_iter(mark, others).count() as u64;
            self.after_line_end = last == mark;
        }
        self.at += count;
    }

    /// Takes the rest of a line that has been begun, and nothing at the start of one.
    pub fn leave_line(&mut self, ends: LineEnd) -> Result<()> {
        if self.offset() == self.line_start { Ok(()) } else { self.take_line(ends, |_| Ok(())) }
    }

    /// The bytes taken so far.
    pub fn offset(&self) -> u64 {
        self.passed + self.at as u64
    }

    pub fn before(&self) -> Result<Before> {
        if let (None, Some(count)) = (self.before.get(), self.count_before) {
            let _ = self.before.set(count()?);
        }
        Ok(self.before.get().copied().unwrap_or_default())
    }

    /// Takes the rest of the line and its end, and gives `visit` the line in pieces.
    pub fn take_line(
        &mut self,
        ends: LineEnd,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        loop {
            let bytes = self.bytes()?;
            let end = match bytes.first() {
                Some(b'\n') => Some(0),
                _ => memchr::memchr2(b'\n', b'\r', bytes),
            };
            let len = end.unwrap_or(bytes.len());
            let mark = end.map(|end| bytes[end]);
            if len > 0 {
                let visited = visit(&bytes[..len]);
                // A reader that goes on after the error does not meet these bytes again.
                visited.inspect_err(|_| self.at += len)?;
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
            self.line_start = self.offset();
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

    /// Gives the error of a broken record to `sink`. Reading goes on only if that takes it.
    pub fn pass_over(&self, error: Error, sink: &mut dyn RecordSink) -> Result<()> {
        if self.has_failed { Err(error) } else { sink.pass_over(self.locate(error)) }
    }

    /// Adds the file and the line to an error about the content.
    pub fn locate(&self, error: Error) -> Error {
        self.locate_at(self.line, error)
    }

    fn locate_at(&self, line: u64, error: Error) -> Error {
        let ErrorKind::BadInput { line: None, detail, .. } = error.kind() else { return error };
        // The second byte of a legacy character may be a backslash or a quote.
        let hint = if self.invalid_line == Some(line) {
            format!("; the line is not UTF-8 either (see {})", self.role.setting("encoding"))
        } else {
            String::new()
        };
        match self.before() {
            Ok(before) => {
                Error::bad_input(self.path, Some(before.lines + line), format!("{detail}{hint}"))
            }
            Err(error) => error,
        }
    }
}

impl Read for Scanner<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes().map_err(io::Error::other)?.read(buffer)?;
        self.skip_lines(count);
        Ok(count)
    }
}

impl BufRead for Scanner<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.bytes().map_err(io::Error::other)
    }

    fn consume(&mut self, count: usize) {
        self.skip_lines(count);
    }
}

fn count_lines(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}
