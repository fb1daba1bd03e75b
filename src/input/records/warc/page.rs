//! From a record's block to its page's text: without HTTP's headers, chunks and compression, and in UTF-8.

use super::charset::as_declared;
use super::headers::Headers;
use crate::error::{Error, ErrorKind};
use crate::input::containers::codec::{Codec, HEADER_BYTES};
use crate::input::containers::decode::decode;
use crate::input::containers::encoding::Encoding;
use crate::input::containers::unpack::{Unpacked, Unpacking};
use crate::input::peek::{Peeked, Stream, bad_data, is_text};
use std::cell::Cell;
use std::io::{self, BufRead, Read};
use std::rc::Rc;

const LONGEST_CHUNK_LINE: u64 = 1024;

pub struct Page<'p> {
    text: Peeked<Stream<'p>>,
    /// Whether its record says that it is only a part of what the server had.
    pub is_partial: bool,
    has_body_ended: Rc<Cell<bool>>,
    how: &'p Unpacking,
}

impl<'p> Page<'p> {
    /// An `encoding` overrides the one that the page declares.
    pub fn open(
        record: &Headers,
        block: Stream<'p>,
        encoding: Option<Encoding>,
        how: &'p Unpacking,
    ) -> io::Result<Page<'p>> {
        let mut body = Peeked::new(block);
        let is_response = record.has("WARC-Type", "response");
        let has_http = is_response && body.look_at(5).starts_with(b"HTTP/");
        let http = has_http.then(|| Headers::read(&mut body)).transpose()?;
        let is_partial = record.get("WARC-Truncated").is_some()
            || record.get("WARC-Segment-Number").is_some()
            || http.as_ref().is_some_and(|http| http.status() == Some(b"206"));
        if http.as_ref().is_some_and(|http| http.has("Transfer-Encoding", "chunked")) {
            body = without_chunks(body);
        }
        let has_body_ended = Rc::new(Cell::new(false));
        body = Peeked::new(Box::new(Watched { body, has_ended: has_body_ended.clone() }));
        if let Some(http) = &http {
            body = unpacked(http, body, how)?;
        }
        let content_type = http.as_ref().unwrap_or(record).get("Content-Type").unwrap_or_default();
        let text = match encoding {
            Some(_) => decode(body, encoding).stream,
            None => as_declared(body, content_type),
        };
        Ok(Page { text, is_partial, has_body_ended, how })
    }

    /// Gives `visit` the text in pieces. That of a partial page ends where its decoders run dry.
    pub fn read(&mut self, mut visit: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        while let len @ 1.. = self.text.look_at(1).len() {
            visit(self.text.head())?;
            self.text.consume(len);
        }
        self.text.check().or_else(|error| if self.is_the_cut(&error) { Ok(()) } else { Err(error) })
    }

    fn is_the_cut(&self, error: &io::Error) -> bool {
        let own = error.get_ref().and_then(|inner| inner.downcast_ref::<Error>());
        self.is_partial
            && self.has_body_ended.get()
            && own.is_none_or(|own| matches!(own.kind(), ErrorKind::BadInput { .. }))
            && !self.how.allowance.has_refused()
    }
}

struct Watched<R> {
    body: R,
    has_ended: Rc<Cell<bool>>,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.body.read(buffer)?;
        self.has_ended.set(count == 0);
        Ok(count)
    }
}

/// Some crawlers have undone what HTTP did to a body and left the headers, so the bytes decide.
fn without_chunks(mut body: Peeked<Stream>) -> Peeked<Stream> {
    let first_line =
        body.look(|head| head.len() > HEADER_BYTES).split_inclusive(|&byte| byte == b'\n').next();
    match first_line.and_then(chunk_len) {
        Some(_) => Peeked::new(Box::new(Chunked { body, left: Some(0) })),
        None => body,
    }
}

/// Here too the bytes decide. A range from the middle of a compressed page stays as it is.
fn unpacked<'b>(
    http: &Headers,
    mut body: Peeked<Stream<'b>>,
    how: &Unpacking,
) -> io::Result<Peeked<Stream<'b>>> {
    let first_digit = |range: &[u8]| range.iter().copied().find(u8::is_ascii_digit);
    let lacks_start = http.status() == Some(b"206")
        && http.get("Content-Range").and_then(first_digit).is_some_and(|digit| digit != b'0');
    if http.get("Content-Encoding").is_none() || lacks_start {
        return Ok(body);
    }
    let head = body.look_at(512);
    Ok(match Codec::of(head) {
        Some(codec) => Peeked::new(Box::new(Unpacked::new(body, codec, how.clone()))),
        None if is_text(head) => body,
        None if http.has("Content-Encoding", "deflate") && head[0] & 15 == 8 => {
            Peeked::new(Box::new(flate2::bufread::ZlibDecoder::new(body)))
        }
        None if http.has("Content-Encoding", "deflate") => {
            Peeked::new(Box::new(flate2::bufread::DeflateDecoder::new(body)))
        }
        None if http.has("Content-Encoding", "br") => {
            return Err(bad_data("the page is compressed with Brotli, which is not read"));
        }
        None => body,
    })
}

fn chunk_len(line: &[u8]) -> Option<u64> {
    let digits = line.strip_suffix(b"\r\n")?.split(|&byte| byte == b';').next()?.trim_ascii_end();
    u64::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
}

struct Chunked<R> {
    body: R,
    /// Of the current chunk; `None` after the last.
    left: Option<u64>,
}

impl<R: BufRead> Read for Chunked<R> {
    /// A body may end anywhere, since crawlers cut long pages off.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == Some(0) {
            let mut line = Vec::new();
            (&mut self.body).take(LONGEST_CHUNK_LINE).read_until(b'\n', &mut line)?;
            self.left = match chunk_len(&line) {
                _ if line == b"\r\n" => continue,
                None if !self.body.fill_buf()?.is_empty() => {
                    return Err(io::Error::other("a chunk has no length"));
                }
                len => len.filter(|&len| len > 0),
            };
        }
        let count = (&mut self.body).take(self.left.unwrap_or(0)).read(buffer)?;
        self.left = self.left.map(|left| left - count as u64);
        Ok(count)
    }
}
