//! Streams of bytes: looking ahead in one without losing anything, and their errors.

use crate::error::{Error, ErrorKind};
use std::io::{self, BufRead, Read};
use std::path::Path;

pub type Stream<'a> = Box<dyn Read + 'a>;

/// What is looked at to tell one format of text from another.
pub const HEAD_BYTES: usize = 64 << 10;
const FIRST_READ: usize = 4 << 10;
const USUAL_READ: usize = 32 << 10;

/// A buffered stream whose next bytes can be looked at.
pub struct Peeked<R> {
    source: R,
    buffer: Vec<u8>,
    at: usize,
    filled: usize,
    /// How the source has ended, once a look has come that far.
    end: Option<io::Result<()>>,
}

impl<R: Read> Peeked<R> {
    pub fn new(source: R) -> Peeked<R> {
        Peeked { source, buffer: Vec::new(), at: 0, filled: 0, end: None }
    }

    /// Reads until the bytes are `enough`. It waits for no more than it must, since the writer of a
    /// pipe may be waiting for an answer. A failed read ends the look, and is met again in its place.
    pub fn look(&mut self, mut enough: impl FnMut(&[u8]) -> bool) -> &[u8] {
        while self.end.is_none() && (self.at == self.filled || !enough(self.head())) {
            if self.filled == self.buffer.len() {
                self.buffer.copy_within(self.at.., 0);
                self.filled -= std::mem::take(&mut self.at);
                self.buffer.resize(self.buffer.len().max(2 * self.filled).max(FIRST_READ), 0);
            }
            match read_some(&mut self.source, &mut self.buffer[self.filled..]) {
                Ok(0) => self.end = Some(Ok(())),
                Ok(count) => self.filled += count,
                Err(error) => self.end = Some(Err(error)),
            }
        }
        self.head()
    }

    /// The next `len` bytes or more, unless the stream ends before.
    pub fn look_at(&mut self, len: usize) -> &[u8] {
        self.look(|head| head.len() >= len)
    }

    pub fn head(&self) -> &[u8] {
        &self.buffer[self.at..self.filled]
    }

    /// Whether the head is known to be all that is left.
    pub fn is_whole(&self) -> bool {
        matches!(self.end, Some(Ok(())))
    }

    /// Fails now if a look has met an error.
    pub fn check(&mut self) -> io::Result<()> {
        match &mut self.end {
            Some(Err(error)) => Err(std::mem::replace(error, bad_data("it is damaged"))),
            _ => Ok(()),
        }
    }

    /// Takes zeros, and says whether anything follows them.
    pub fn skip_zeros(&mut self) -> io::Result<bool> {
        loop {
            let bytes = self.fill_buf()?;
            let (len, other) = (bytes.len(), bytes.iter().position(|&byte| byte != 0));
            self.consume(other.unwrap_or(len));
            if len == 0 || other.is_some() {
                return Ok(other.is_some());
            }
        }
    }
}

impl<R: Read> BufRead for Peeked<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.at == self.filled {
            (self.at, self.filled) = (0, 0);
            self.buffer.resize(self.buffer.len().max(USUAL_READ), 0);
            if self.look_at(1).is_empty() {
                self.check()?;
            }
        }
        Ok(self.head())
    }

    fn consume(&mut self, count: usize) {
        self.at += count;
    }
}

impl<R: Read> Read for Peeked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.at == self.filled && self.end.is_none() && buffer.len() >= FIRST_READ {
            return read_some(&mut self.source, buffer);
        }
        let count = self.fill_buf()?.read(buffer)?;
        self.at += count;
        Ok(count)
    }
}

/// Whether a stream starts as UTF-8 without a NUL.
pub fn is_text(head: &[u8]) -> bool {
    let start = &head[..head.len().min(512)];
    !start.contains(&0)
        && std::str::from_utf8(start).err().is_none_or(|fault| fault.error_len().is_none())
}

/// One read, tried again if a signal interrupts it.
pub fn read_some(stream: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match stream.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// A stream that may not end yet, for a parser that would take its end for a proper one.
pub struct Unfinished<R>(pub R);

impl<R: Read> Read for Unfinished<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() => Err(io::Error::other("it ends too early")),
            count => Ok(count),
        }
    }
}

/// A fault in a file's content. Whoever knows the file and the line adds them.
pub fn flaw(detail: impl Into<String>) -> Error {
    Error::bad_input("".as_ref(), None, detail)
}

/// Adds the file to a [`flaw`].
pub fn locate(error: Error, path: &Path) -> Error {
    match error.kind() {
        ErrorKind::BadInput { path: own, line, detail } if own.as_os_str().is_empty() => {
            Error::bad_input(path, *line, detail)
        }
        _ => error,
    }
}

/// A [`flaw`], on its way through a stream.
pub fn bad_data(detail: impl Into<String>) -> io::Error {
    io::Error::other(flaw(detail))
}

/// Calls a parser's error damage to `what`, unless it only passes on one from further down.
pub fn damaged(what: &str, error: io::Error) -> io::Error {
    let is_explained = error.get_ref().is_some_and(|inner| inner.is::<Error>());
    match is_explained {
        true => error,
        false => bad_data(format!("the {what} is cut short or damaged ({error})")),
    }
}

/// The error that a stream has carried.
pub fn unwrapped(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|error: io::Error| flaw(error.to_string()))
}

/// The outermost stream. It marks its errors as the system's, so that no parser calls them damage.
pub struct Named<R> {
    source: R,
    path: Box<Path>,
}

impl<R> Named<R> {
    pub fn new(path: &Path, source: R) -> Named<R> {
        Named { source, path: path.into() }
    }
}

impl<R: Read> Read for Named<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_some(&mut self.source, buffer).map_err(|error| match error.kind() {
            io::ErrorKind::InvalidData => bad_data(error.to_string()),
            _ => io::Error::other(Error::io("read", &self.path, error)),
        })
    }
}
