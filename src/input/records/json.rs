//! JSON and JSON Lines: one field of each record is streamed out, and the rest is checked and skipped.
//!
//! It is written here because a record must not have to fit in memory, and because corpora written
//! from Python hold what strict parsers refuse: `NaN`, and halves of surrogate pairs.

use super::json_string::{read_string, unexpected, write_string};
use super::scanner::{LineEnd, Scanner};
use super::sink::{Label, Landmark, RecordSink, extend_field, extend_name, lacks_name, listed};
use crate::error::{Error, Result};
use crate::input::InputOptions;
use crate::input::peek::flaw;
use std::path::Path;

const MAX_DEPTH: usize = 1024;
const MAX_SCALAR: usize = 4096;
/// For the paths of a record's strings, which an error lists.
const LISTING_BYTES: usize = 4096;
const EVERY: &str = "[]";

pub fn read_lines(
    scanner: &mut Scanner,
    options: &InputOptions,
    sink: &mut dyn RecordSink,
) -> Result<()> {
    let line_end = scanner.line_end;
    let mut parser = Parser::new(scanner, options, sink, false);
    let mut records = 0;
    loop {
        parser.sink.note(Landmark::Line(parser.scanner.offset()))?;
        let Some(first) = parser.skip_blanks(|_, _| false)? else { return Ok(()) };
        let mut ends = LineEnd::Any;
        if !b"\r\n".contains(&first) {
            records += 1;
            if let Err(error) = parser.line(records) {
                parser.scanner.pass_over(error, parser.sink)?;
                ends = line_end;
            }
        }
        parser.scanner.take_line(ends, |_| Ok(()))?;
    }
}

/// Reads any number of values. Each is a record, or an array of records, and may have [wrapping](skip_wrapping).
pub fn read_values(
    scanner: &mut Scanner,
    options: &InputOptions,
    sink: &mut dyn RecordSink,
) -> Result<()> {
    let mut parser = Parser::new(scanner, options, sink, true);
    let mut records = 0;
    while skip_wrapping(parser.scanner)? {
        parser.records(|parser| {
            records += 1;
            // Only a record that is good JSON can be passed over: else nothing says where the next starts.
            parser.end_record(records).or_else(|error| parser.scanner.pass_over(error, parser.sink))
        })?;
    }
    Ok(())
}

/// Skips what people put around a value: blanks, comments and the fences of Markdown. Says whether more follows.
fn skip_wrapping(scanner: &mut Scanner) -> Result<bool> {
    loop {
        match scanner.peek()? {
            None => return Ok(false),
            Some(b' ' | b'\t' | b'\r' | b'\n') => scanner.skip_lines(1),
            Some(b'#') => scanner.take_line(LineEnd::Any, |_| Ok(()))?,
            Some(b'`') => {
                // The fence and its language. The value may follow in the same line.
                while scanner
                    .peek()?
                    .is_some_and(|byte| byte == b'`' || byte.is_ascii_alphanumeric())
                {
                    scanner.skip(1);
                }
            }
            Some(b'/') => skip_comment(scanner)?,
            Some(_) => return Ok(true),
        }
    }
}

fn skip_comment(scanner: &mut Scanner) -> Result<()> {
    scanner.skip(1);
    match scanner.peek()? {
        Some(b'/') => return scanner.take_line(LineEnd::Any, |_| Ok(())),
        Some(b'*') => scanner.skip(1),
        _ => return Err(unexpected(Some(b'/'), "a value")),
    }
    let mut previous = 0;
    while let Some(byte) = scanner.peek()? {
        scanner.skip_lines(1);
        if [std::mem::replace(&mut previous, byte), byte] == *b"*/" {
            return Ok(());
        }
    }
    Err(flaw("the file ends inside a comment"))
}

/// What follows the [wrapping](skip_wrapping) at the start of `head`.
pub fn without_wrapping(head: &[u8]) -> &[u8] {
    let mut scanner = Scanner::new(Box::new(head), Path::new(""));
    skip_wrapping(&mut scanner).map_or(head, |_| &head[scanner.offset() as usize..])
}

/// What the first value in the start of a file is like.
#[derive(Default)]
pub struct Probe {
    /// Where it ends. `None` if it is broken, or goes on.
    pub end: Option<usize>,
    pub goes_on: bool,
    pub is_array: bool,
    /// Whether it has a key or a string.
    pub has_strings: bool,
    pub has_objects: bool,
    /// Whether a record has the wanted field.
    pub has_field: bool,
}

pub fn probe(head: &[u8], options: &InputOptions) -> Probe {
    struct Nowhere;
    impl RecordSink for Nowhere {
        fn write(&mut self, _: &[u8]) -> Result<()> {
            Ok(())
        }

        fn end_record(&mut self, _: Label) -> Result<()> {
            Ok(())
        }
    }
    let mut scanner = Scanner::new(Box::new(head), Path::new(""));
    let mut sink = Nowhere;
    let mut parser = Parser::new(&mut scanner, options, &mut sink, true);
    let is_array = parser.starts_records().unwrap_or(false);
    let mut has_field = false;
    let is_whole = parser.records(|parser| {
        has_field |= parser.record.has_field;
        Ok(())
    });
    Probe {
        end: is_whole.is_ok().then_some(parser.scanner.offset() as usize),
        goes_on: is_whole.is_err() && parser.scanner.peek().is_ok_and(|next| next.is_none()),
        is_array,
        has_strings: parser.has_strings,
        has_objects: parser.has_objects,
        has_field: has_field || parser.record.has_field,
    }
}

struct Parser<'p, 'a> {
    scanner: &'p mut Scanner<'a>,
    sink: &'p mut dyn RecordSink,
    options: &'p InputOptions,
    spans_lines: bool,
    /// What leads to the current value, as a field's name spells it, cut off at `longest_path`.
    path: Vec<u8>,
    longest_path: usize,
    record: Record,
    /// The kept fields that the current value is part of.
    keeping: Vec<usize>,
    piece: Vec<u8>,
    has_strings: bool,
    has_objects: bool,
}

#[derive(Default)]
struct Record {
    id: Vec<u8>,
    kept: Vec<Vec<u8>>,
    /// Also if it is null, or in a list that is empty.
    has_field: bool,
    has_text: bool,
    /// The paths of its strings, each ended by a line feed.
    strings: Vec<u8>,
    /// What is wrong with it, though it is JSON.
    fault: Option<String>,
}

impl<'p, 'a> Parser<'p, 'a> {
    fn new(
        scanner: &'p mut Scanner<'a>,
        options: &'p InputOptions,
        sink: &'p mut dyn RecordSink,
        spans_lines: bool,
    ) -> Parser<'p, 'a> {
        let names = options.kept_fields.iter().chain(&options.field).chain(&options.id_field);
        Parser {
            scanner,
            sink,
            options,
            spans_lines,
            path: Vec::new(),
            longest_path: names.map(String::len).fold(100, usize::max) + 1,
            record: Record {
                kept: vec![Vec::new(); options.kept_fields.len()],
                ..Record::default()
            },
            keeping: Vec::new(),
            piece: Vec::new(),
            has_strings: false,
            has_objects: false,
        }
    }

    fn line(&mut self, number: u64) -> Result<()> {
        // Joining files leaves their byte-order marks at the starts of lines.
        if self.next_token()? != Some(b'{') {
            "\u{feff}".bytes().try_for_each(|mark| self.accept(mark).map(drop))?;
        }
        match self.next_token()? {
            Some(b'{') => {}
            Some(b'[') if self.options.text_field().starts_with(EVERY) => {}
            other => return Err(unexpected(other, "an object")),
        }
        self.parse_record()?;
        self.sink
            .note(Landmark::FieldsEnd { offset: self.scanner.offset() - 1, missing_cells: 0 })?;
        match self.skip_blanks(|_, _| false)? {
            None | Some(b'\r' | b'\n') => self.end_record(number),
            other => Err(unexpected(other, "the end of the line")),
        }
    }

    fn starts_records(&mut self) -> Result<bool> {
        Ok(self.next_token()? == Some(b'[') && !self.options.text_field().starts_with(EVERY))
    }

    /// Takes a value, and calls `after_each` of its records.
    fn records(&mut self, mut after_each: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        if !self.starts_records()? {
            return self.parse_record().and_then(|()| after_each(self));
        }
        self.scanner.skip(1);
        let mut has_more = !self.accept(b']')?;
        while has_more {
            self.parse_record()?;
            after_each(self)?;
            has_more = self.is_followed(b']')?;
        }
        Ok(())
    }

    fn parse_record(&mut self) -> Result<()> {
        let record = &mut self.record;
        for buffer in [&mut record.id, &mut record.strings, &mut self.path]
            .into_iter()
            .chain(&mut record.kept)
        {
            buffer.clear();
        }
        (record.has_field, record.has_text, record.fault) = (false, false, None);
        self.keeping.clear();
        self.value(0)
    }

    fn end_record(&mut self, number: u64) -> Result<()> {
        let Parser { options, record, .. } = self;
        let absent = || format!("the record has no field '{}'", options.text_field());
        if let Some(fault) = record.fault.take().or_else(|| (!record.has_field).then(absent)) {
            let strings =
                listed(record.strings.split(|&byte| byte == b'\n').filter(|path| !path.is_empty()));
            return Err(flaw(format!(
                "{fault}; its string fields are: {strings} ({} names one, and the format 'text' or 'lines' takes JSON as it is)",
                options.role.setting("field")
            )));
        }
        if options.id_field.is_some() && record.id.is_empty() {
            return Err(lacks_name(options.name_field()));
        }
        for (number, (name, value)) in options.kept_fields.iter().zip(&record.kept).enumerate() {
            match name.contains(EVERY) {
                _ if value.is_empty() => {}
                true => self.sink.keep_field(number, &[b"[", &value[..], b"]"].concat())?,
                false => self.sink.keep_field(number, value)?,
            }
        }
        let before = if record.id.is_empty() && self.sink.wants_names() {
            self.scanner.before()?.records
        } else {
            0
        };
        self.sink.end_record(Label::name_or_number(&record.id, before + number))
    }

    /// Skips spaces, tabs and some `line_ends`, and shows the next byte.
    #[inline(always)]
    fn skip_blanks(&mut self, line_ends: impl Fn(&Self, u8) -> bool) -> Result<Option<u8>> {
        loop {
            match self.scanner.peek()? {
                Some(b' ' | b'\t') => self.scanner.skip(1),
                Some(end @ (b'\r' | b'\n')) if line_ends(self, end) => self.scanner.skip_lines(1),
                other => return Ok(other),
            }
        }
    }

    #[inline(always)]
    fn next_token(&mut self) -> Result<Option<u8>> {
        self.skip_blanks(|parser, end| {
            parser.spans_lines || (end == b'\r' && parser.scanner.line_end == LineEnd::Lf)
        })
    }

    #[inline(always)]
    fn accept(&mut self, byte: u8) -> Result<bool> {
        let is_next = self.next_token()? == Some(byte);
        self.scanner.skip(is_next.into());
        Ok(is_next)
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8, wanted: &str) -> Result<()> {
        if self.accept(byte)? { Ok(()) } else { Err(unexpected(self.scanner.peek()?, wanted)) }
    }

    /// Takes the comma after a member, or else the `closer`.
    fn is_followed(&mut self, closer: u8) -> Result<bool> {
        if self.accept(b',')? {
            return Ok(true);
        }
        self.expect(closer, if closer == b'}' { "',' or '}'" } else { "',' or ']'" })
            .map(|()| false)
    }

    #[inline(always)]
    fn keep(&mut self, json: &[u8]) -> Result<()> {
        self.keeping
            .iter()
            .try_for_each(|&number| extend_field(&mut self.record.kept[number], json))
    }

    /// The current value is null or empty, which stands for whatever would be in it.
    fn note_nothing(&mut self) {
        let rest = self.options.text_field().as_bytes().strip_prefix(&self.path[..]);
        let is_above = |rest: &[u8]| rest.starts_with(b".") || rest.starts_with(EVERY.as_bytes());
        self.record.has_field |= rest.is_some_and(is_above);
    }

    fn value(&mut self, depth: usize) -> Result<()> {
        let field = self.options.text_field();
        let first = self.next_token()?;
        // An array may hold the texts themselves.
        let is_bare =
            depth == 0 && self.options.field.is_none() && matches!(first, Some(b'"' | b'n'));
        let is_text = is_bare || (depth > 0 && self.path == field.as_bytes());
        let is_id = depth > 0 && self.path == self.options.name_field().as_bytes();
        if is_text && std::mem::replace(&mut self.record.has_field, true) && !field.contains(EVERY)
        {
            self.record.fault = Some(format!("the record has the field '{field}' twice"));
        }
        let is_number =
            is_text && matches!(first, Some(b'-' | b'0'..=b'9')) && self.sink.takes_numbers();
        if is_text && !is_number && !matches!(first, Some(b'"' | b'n')) {
            let advice =
                (first == Some(b'[')).then(|| format!(" ('{field}[]' takes all of a list)"));
            let advice = advice.unwrap_or_default();
            self.record.fault = Some(format!("the field '{field}' is not a string{advice}"));
        }
        if is_id {
            self.record.id.clear();
        }
        let outer = self.keeping.len();
        for (number, name) in self.options.kept_fields.iter().enumerate() {
            if name.as_bytes() == self.path {
                let value = &mut self.record.kept[number];
                if name.contains(EVERY) && !value.is_empty() {
                    value.push(b',')
                } else {
                    value.clear()
                }
                self.keeping.push(number);
            }
        }
        match first {
            Some(b'"') => self.string(is_text, is_id)?,
            Some(b'{') => self.members(*b"{}", depth + 1)?,
            Some(b'[') => self.members(*b"[]", depth + 1)?,
            _ => self.scalar(is_number, is_id)?,
        }
        self.keeping.truncate(outer);
        Ok(())
    }

    fn string(&mut self, is_text: bool, is_id: bool) -> Result<()> {
        let Parser { scanner, sink, record, .. } = self;
        self.has_strings = true;
        if is_text && std::mem::replace(&mut record.has_text, true) {
            sink.write(b"\n")?;
        }
        if !record.has_text && record.strings.len() < LISTING_BYTES && !self.path.is_empty() {
            let start = record.strings.len();
            record.strings.extend(self.path.iter().chain(b"\n"));
            let (earlier, own) = record.strings.split_at(start);
            if earlier.ends_with(own) {
                record.strings.truncate(start);
            }
        }
        let is_kept = !self.keeping.is_empty();
        let mut whole = Vec::new();
        scanner.skip(1);
        let start = scanner.offset();
        read_string(scanner, &mut self.piece, |bytes| {
            if is_id {
                extend_name(&mut record.id, bytes)?;
            }
            if is_kept {
                extend_field(&mut whole, bytes)?;
            }
            if is_text { sink.write(bytes) } else { Ok(()) }
        })?;
        if is_text {
            sink.note(Landmark::String(start..scanner.offset() - 1))?;
        }
        self.keep_string(&whole)
    }

    #[inline(always)]
    fn keep_string(&mut self, text: &[u8]) -> Result<()> {
        if self.keeping.is_empty() {
            return Ok(());
        }
        let mut json = Vec::new();
        write_string(text, &mut json);
        self.keep(&json)
    }

    /// An object or an array.
    fn members(&mut self, [opener, closer]: [u8; 2], depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(flaw(format!("the JSON is nested deeper than the limit of {MAX_DEPTH}")));
        }
        self.scanner.skip(1);
        self.keep(&[opener])?;
        let mut has_more = !self.accept(closer)?;
        if !has_more && opener == b'[' {
            self.note_nothing();
        }
        let parent = self.path.len();
        while has_more {
            match opener {
                b'{' => self.key(depth)?,
                _ => self.path.extend(EVERY.bytes()),
            }
            self.value(depth)?;
            self.path.truncate(parent);
            has_more = self.is_followed(closer)?;
            self.keep(if has_more { b"," } else { b"" })?;
        }
        self.keep(&[closer])
    }

    fn key(&mut self, depth: usize) -> Result<()> {
        self.expect(b'"', "a key")?;
        (self.has_strings, self.has_objects) = (true, true);
        self.path.extend((depth > 1).then_some(b'.'));
        let mut whole = Vec::new();
        read_string(self.scanner, &mut self.piece, |bytes| {
            let room = self.longest_path.saturating_sub(self.path.len());
            self.path.extend_from_slice(&bytes[..bytes.len().min(room)]);
            if self.keeping.is_empty() { Ok(()) } else { extend_field(&mut whole, bytes) }
        })?;
        self.keep_string(&whole)?;
        self.keep(b":")?;
        self.expect(b':', "':'")
    }

    fn scalar(&mut self, is_text: bool, is_id: bool) -> Result<()> {
        let mut word = std::mem::take(&mut self.piece);
        word.clear();
        let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
        while let Some(byte) = self.scanner.peek()?.filter(is_part) {
            if word.len() == MAX_SCALAR {
                return Err(flaw(Error::too_large("a number", MAX_SCALAR as u64).to_string()));
            }
            word.push(byte);
            self.scanner.skip(1);
        }
        match (&word[..], number(&word)) {
            (b"", _) => return Err(unexpected(self.scanner.peek()?, "a value")),
            (b"true" | b"false", _) => self.keep(&word)?,
            (b"null" | b"NaN" | b"Infinity" | b"-Infinity", _) => {
                self.note_nothing();
                self.keep(b"null")?;
            }
            (_, None) => {
                return Err(flaw(format!("'{}' is not a JSON value", word.escape_ascii())));
            }
            (_, Some(value)) => {
                if is_text {
                    if std::mem::replace(&mut self.record.has_text, true) {
                        self.sink.write(b"\n")?;
                    }
                    self.sink.write(&word)?;
                }
                if is_id {
                    self.record.id.clone_from(&word);
                }
                match self.keeping.is_empty() || is_strict(&word) {
                    true => self.keep(&word)?,
                    false => {
                        self.keep(format!("{:?}", value.clamp(f64::MIN, f64::MAX)).as_bytes())?
                    }
                }
            }
        }
        self.piece = word;
        Ok(())
    }
}

fn number(word: &[u8]) -> Option<f64> {
    word.strip_prefix(b"-").unwrap_or(word).first().filter(|first| first.is_ascii_digit())?;
    std::str::from_utf8(word).ok()?.parse().ok()
}

/// Whether a number is not of the kinds `01` and `1.`, which other parsers refuse.
fn is_strict(number: &[u8]) -> bool {
    let digits = number.strip_prefix(b"-").unwrap_or(number);
    let is_digit_at = |at: usize| digits.get(at).is_some_and(u8::is_ascii_digit);
    !(digits[0] == b'0' && is_digit_at(1))
        && digits.iter().position(|&byte| byte == b'.').is_none_or(|point| is_digit_at(point + 1))
}
