//! WARC and WET (ISO 28500). Pages are documents, without their HTTP headers; records that only describe
//! the crawl are not. The usual parsers hold a whole record.

mod charset;
mod headers;
mod page;

use super::json_string::write_string;
use super::scanner::{LineEnd, Scanner};
use super::sink::{Label, RecordSink, extend_name, lacks_name};
use crate::error::{Error, Result};
use crate::input::InputOptions;
use crate::input::containers::codec::HEADER_BYTES;
use crate::input::containers::decode::Utf8Check;
use crate::input::containers::unpack::Unpacking;
use crate::input::peek::{Stream, Unfinished, damaged, flaw, unwrapped};
use headers::Headers;
use page::Page;
use std::io::{self, Read};

const PAGE_TYPES: [&str; 4] = ["conversion", "response", "resource", "continuation"];

pub fn is_warc(head: &[u8]) -> bool {
    let version =
        head.strip_prefix(b"WARC/").and_then(|rest| rest.split(|&byte| byte == b'\n').next());
    matches!(version.map(<[u8]>::trim_ascii_end), Some([b'0' | b'1', b'.', minor @ ..]) if minor.len() <= 2)
}

pub fn read_warc(
    scanner: &mut Scanner,
    options: &InputOptions,
    how: &Unpacking,
    sink: &mut dyn RecordSink,
) -> Result<()> {
    let mut reader = Reader { options, how, sink, pages: 0, is_lost: false, invalid_line: None };
    while scanner.peek()?.is_some() {
        let mut start = Vec::new();
        scanner.take_line(LineEnd::Lf, |bytes| {
            start.extend(bytes.iter().take(HEADER_BYTES - start.len()));
            Ok(())
        })?;
        let outcome = match is_warc(&start) {
            true => reader.read_record(scanner),
            false if start.is_empty() || std::mem::replace(&mut reader.is_lost, true) => continue,
            false => Err(flaw("a WARC record must start with 'WARC/'")),
        };
        outcome.or_else(|error| scanner.pass_over(error, reader.sink))?;
    }
    // The file's own bytes say nothing of pages that were unpacked or decoded.
    scanner.invalid_line = reader.invalid_line;
    Ok(())
}

fn explain(error: io::Error) -> Error {
    unwrapped(damaged("WARC record", error))
}

struct Reader<'r> {
    options: &'r InputOptions,
    how: &'r Unpacking,
    sink: &'r mut dyn RecordSink,
    pages: u64,
    /// After junk, or a record whose end is unknown, nothing counts until the next record starts.
    is_lost: bool,
    /// Where the first page starts whose text is not UTF-8.
    invalid_line: Option<u64>,
}

impl Reader<'_> {
    fn read_record(&mut self, scanner: &mut Scanner) -> Result<()> {
        self.is_lost = true;
        let line = scanner.line;
        let headers = Headers::read(scanner).map_err(explain)?;
        let len = headers
            .get("Content-Length")
            .and_then(|len| std::str::from_utf8(len).ok()?.parse().ok());
        let len = len.ok_or_else(|| flaw("the WARC record has no Content-Length"))?;
        let mut block = Unfinished(&mut *scanner).take(len);
        let is_page = PAGE_TYPES.iter().any(|kind| headers.has("WARC-Type", kind));
        self.pages += u64::from(is_page);
        let copied = is_page.then(|| self.copy_page(&headers, Box::new(&mut block))).transpose();
        let ended = io::copy(&mut block, &mut io::sink()).map_err(explain).and_then(|_| {
            match scanner.peek()? {
                None | Some(b'\r' | b'\n') => Ok(()),
                _ => Err(flaw("the WARC record does not end where its Content-Length says")),
            }
        });
        self.is_lost = ended.is_err();
        let copied = copied.map_err(explain)?;
        ended?;
        let Some(is_utf8) = copied else { return Ok(()) };
        self.invalid_line = self.invalid_line.or((!is_utf8).then_some(line));
        self.end_page(&headers)
    }

    /// Says whether its text is UTF-8.
    fn copy_page(&mut self, headers: &Headers, block: Stream) -> io::Result<bool> {
        let mut page = Page::open(headers, block, self.options.encoding, self.how)?;
        let (mut check, mut is_utf8) = (Utf8Check::default(), true);
        page.read(|bytes| {
            is_utf8 = is_utf8 && check.fault_in(bytes).is_none();
            self.sink.write(bytes).map_err(io::Error::other)
        })?;
        Ok(is_utf8 && (page.is_partial || check.fault_in(b"").is_none()))
    }

    fn end_page(&mut self, headers: &Headers) -> Result<()> {
        let options = self.options;
        for (number, name) in options.kept_fields.iter().enumerate() {
            if let Some(value) = headers.get(name) {
                let mut json = Vec::new();
                write_string(value, &mut json);
                self.sink.keep_field(number, &json)?;
            }
        }
        let name = headers
            .get(options.id_field.as_deref().unwrap_or("WARC-Target-URI"))
            .unwrap_or_default();
        if name.is_empty() && options.id_field.is_some() {
            return Err(lacks_name(options.name_field()));
        }
        let name = name.strip_prefix(b"<").and_then(|name| name.strip_suffix(b">")).unwrap_or(name);
        let mut label = Vec::new();
        extend_name(&mut label, name)?;
        self.sink.end_record(Label::name_or_number(&label, self.pages))
    }
}
