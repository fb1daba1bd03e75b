//! WARC and WET (ISO 28500). Pages are documents, without their HTTP headers; records that only describe
//! the crawl are not. The usual parsers hold a whole record.

use super::json_string::write_string;
use super::scanner::{LineEnd, Scanner};
use super::sink::{Label, RecordSink, lacks_name};
use crate::error::Result;
use crate::input::InputOptions;
use crate::input::containers::codec::{Codec, HEADER_BYTES};
use crate::input::containers::decode::decode;
use crate::input::containers::unpack::{Unpacked, Unpacking};
use crate::input::peek::{Peeked, Stream, Unfinished, bad_data, damaged, flaw, is_text, unwrapped};
use std::io::{self, BufRead, Read};

const LONGEST_HEADERS: usize = 256 << 10;
const LONGEST_CHUNK_LINE: u64 = 1024;

pub fn is_warc(head: &[u8]) -> bool {
    let version =
        head.strip_prefix(b"WARC/").and_then(|rest| rest.split(|&byte| byte == b'\n').next());
    matches!(version.map(<[u8]>::trim_ascii_end), Some([b'0' | b'1', b'.', minor @ ..]) if minor.len() <= 2)
}

/// Lines of `Name: value`, each ended by a line feed.
#[derive(Default)]
struct Headers(Vec<u8>);

impl Headers {
    fn get(&self, name: &str) -> Option<&[u8]> {
        self.0.split(|&byte| byte == b'\n').find_map(|line| {
            let (own, value) = line.split_at(memchr::memchr(b':', line)?);
            own.trim_ascii().eq_ignore_ascii_case(name.as_bytes()).then(|| value[1..].trim_ascii())
        })
    }

    fn has(&self, name: &str, value: &str) -> bool {
        self.get(name).is_some_and(|own| own.eq_ignore_ascii_case(value.as_bytes()))
    }

    /// Reads through the empty line after them, or to the end.
    fn read(source: &mut impl BufRead) -> io::Result<Headers> {
        let mut lines = Vec::new();
        loop {
            let start = lines.len();
            source.take((LONGEST_HEADERS - start) as u64).read_until(b'\n', &mut lines)?;
            if lines.len() == LONGEST_HEADERS {
                return Err(bad_data("a record's headers are longer than the limit of 256 KiB"));
            }
            if lines[start..].trim_ascii().is_empty() {
                return Ok(Headers(lines));
            }
        }
    }
}

pub fn read_warc(
    scanner: &mut Scanner,
    options: &InputOptions,
    how: &Unpacking,
    sink: &mut dyn RecordSink,
) -> Result<()> {
    let mut records = 0;
    // After a record whose end is unknown, nothing counts until the next one starts.
    let mut is_lost = false;
    while scanner.peek()?.is_some() {
        let mut start = Vec::new();
        scanner.take_line(LineEnd::Lf, |bytes| {
            start.extend(bytes.iter().take(HEADER_BYTES - start.len()));
            Ok(())
        })?;
        let outcome = match is_warc(&start) {
            true => read_record(scanner, options, how, &mut records, sink),
            false if is_lost || start.is_empty() => continue,
            false => Err(flaw("a WARC record must start with 'WARC/'")),
        };
        is_lost = outcome.is_err();
        outcome.or_else(|error| scanner.pass_over(error, sink))?;
    }
    Ok(())
}

fn read_record(
    scanner: &mut Scanner,
    options: &InputOptions,
    how: &Unpacking,
    records: &mut u64,
    sink: &mut dyn RecordSink,
) -> Result<()> {
    let explain = |error| unwrapped(damaged("WARC record", error));
    let headers = Headers::read(scanner).map_err(explain)?;
    let len =
        headers.get("Content-Length").and_then(|len| std::str::from_utf8(len).ok()?.parse().ok());
    let len = len.ok_or_else(|| flaw("the WARC record has no Content-Length"))?;
    let mut block = Unfinished(&mut *scanner).take(len);
    let is_page = ["conversion", "response", "resource", "continuation"]
        .iter()
        .any(|kind| headers.has("WARC-Type", kind));
    let copied = if is_page { copy_page(&headers, &mut block, options, how, sink) } else { Ok(()) };
    *records += u64::from(is_page);
    let drained = io::copy(&mut block, &mut io::sink());
    copied.map_err(explain)?;
    drained.map_err(explain)?;
    if scanner.peek()?.is_some_and(|byte| !b"\r\n".contains(&byte)) {
        return Err(flaw("the WARC record does not end where its Content-Length says"));
    }
    if !is_page {
        return Ok(());
    }
    for (number, name) in options.kept_fields.iter().enumerate() {
        if let Some(value) = headers.get(name) {
            let mut json = Vec::new();
            write_string(value, &mut json);
            sink.keep_field(number, &json)?;
        }
    }
    let name =
        headers.get(options.id_field.as_deref().unwrap_or("WARC-Target-URI")).unwrap_or_default();
    if name.is_empty() && options.id_field.is_some() {
        return Err(lacks_name(options.name_field()));
    }
    let name = name.strip_prefix(b"<").and_then(|name| name.strip_suffix(b">")).unwrap_or(name);
    let mut label = Vec::new();
    super::sink::extend_name(&mut label, name)?;
    sink.end_record(Label::name_or_number(&label, *records))
}

fn copy_page(
    headers: &Headers,
    block: impl Read,
    options: &InputOptions,
    how: &Unpacking,
    sink: &mut dyn RecordSink,
) -> io::Result<()> {
    let mut page = Peeked::new(Box::new(block) as Stream);
    if headers.has("WARC-Type", "response") && page.look_at(5).starts_with(b"HTTP/") {
        let http = Headers::read(&mut page)?;
        page = as_sent(&http, page, how)?;
    }
    if options.encoding.is_some() {
        page = decode(page, options.encoding).stream;
    }
    loop {
        let len = page.look_at(1).len();
        if len == 0 {
            return page.check();
        }
        sink.write(page.head()).map_err(io::Error::other)?;
        page.consume(len);
    }
}

/// Undoes what HTTP did to a body. Some crawlers have undone it and left the headers, so the bytes decide.
fn as_sent<'b>(
    http: &Headers,
    mut body: Peeked<Stream<'b>>,
    how: &Unpacking,
) -> io::Result<Peeked<Stream<'b>>> {
    let first_line =
        body.look(|head| head.len() > HEADER_BYTES).split_inclusive(|&byte| byte == b'\n').next();
    if http.has("Transfer-Encoding", "chunked") && first_line.and_then(chunk_len).is_some() {
        body = Peeked::new(Box::new(Chunked { body, left: Some(0) }));
    }
    if http.get("Content-Encoding").is_none() {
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
