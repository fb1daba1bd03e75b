//! JSON Lines: one string field of each record is streamed out, and the rest is checked and skipped.
//!
//! It is written here because a record must not have to fit in memory, and because corpora written
//! from Python hold what strict parsers refuse: `NaN`, and halves of surrogate pairs.

use super::scanner::{LineEnd, Scanner};
use super::{Label, RecordSink, extend_name, flaw};
use crate::error::{Error, Result};
use crate::input::InputOptions;

const MAX_DEPTH: usize = 1024;
const MAX_SCALAR: usize = 4096;

pub fn read_jsonl(
    scanner: &mut Scanner,
    options: &InputOptions,
    sink: &mut dyn RecordSink,
) -> Result<()> {
    let field = options.field.as_deref().unwrap_or("text");
    let id_field = options.id_field.as_deref().unwrap_or("id");
    let mut parser = Parser {
        scanner,
        sink,
        field,
        id_field,
        path: Vec::new(),
        id: Vec::new(),
        has_text: false,
    };
    let mut records = 0;
    while let Some(first) = parser.next_token()? {
        if first != b'\n' {
            parser.record()?;
            if options.id_field.is_some() && parser.id.is_empty() {
                return Err(flaw(format!(
                    "the record has no string or number in the field '{id_field}'"
                )));
            }
            records += 1;
            parser.sink.end_record(Label::name_or_number(&parser.id, records))?;
        }
        parser.scanner.take_line(LineEnd::Lf, |_| Ok(()))?;
    }
    Ok(())
}

struct Parser<'p, 'a> {
    scanner: &'p mut Scanner<'a>,
    sink: &'p mut dyn RecordSink,
    field: &'p str,
    id_field: &'p str,
    /// The keys that lead to the current value, joined by dots, and cut off once no field can match.
    path: Vec<u8>,
    id: Vec<u8>,
    has_text: bool,
}

fn unexpected(found: Option<u8>, wanted: &str) -> Error {
    match found {
        None | Some(b'\n') => flaw(format!("the line ends where JSON needs {wanted}")),
        Some(byte) => flaw(format!("'{}' stands where JSON needs {wanted}", byte.escape_ascii())),
    }
}

impl Parser<'_, '_> {
    fn record(&mut self) -> Result<()> {
        (self.has_text, _, _) = (false, self.id.clear(), self.path.clear());
        self.expect(b'{', "an object")?;
        self.members(b'}', 1)?;
        match self.next_token()? {
            None | Some(b'\n') if self.has_text => Ok(()),
            None | Some(b'\n') => Err(flaw(format!(
                "the record has no field '{}' (--field names another, and --format text takes files whole)",
                self.field
            ))),
            other => Err(unexpected(other, "the end of the line")),
        }
    }

    /// Skips blanks within the line, and shows the next byte.
    fn next_token(&mut self) -> Result<Option<u8>> {
        loop {
            match self.scanner.peek()? {
                Some(b' ' | b'\t' | b'\r') => self.scanner.skip(1),
                other => return Ok(other),
            }
        }
    }

    fn accept(&mut self, byte: u8) -> Result<bool> {
        let is_next = self.next_token()? == Some(byte);
        self.scanner.skip(is_next.into());
        Ok(is_next)
    }

    fn expect(&mut self, byte: u8, wanted: &str) -> Result<()> {
        if self.accept(byte)? { Ok(()) } else { Err(unexpected(self.scanner.peek()?, wanted)) }
    }

    /// The inside of an object or an array, through its `closer`.
    fn members(&mut self, closer: u8, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(flaw(format!("the JSON is nested deeper than the limit of {MAX_DEPTH}")));
        }
        if self.accept(closer)? {
            return Ok(());
        }
        let parent = self.path.len();
        let longest = self.field.len().max(self.id_field.len()) + 1;
        loop {
            self.path.extend((depth > 1).then_some(b'.'));
            if closer == b'}' {
                self.expect(b'"', "a key")?;
                read_string(self.scanner, &mut |bytes| {
                    self.path.extend(bytes.iter().take(longest.saturating_sub(self.path.len())));
                    Ok(())
                })?;
                self.expect(b':', "':'")?;
            } else {
                // No field's name has this byte, so nothing in an array matches.
                self.path.push(0xff);
            }
            self.value(depth)?;
            self.path.truncate(parent);
            if !self.accept(b',')? {
                return self
                    .expect(closer, if closer == b'}' { "',' or '}'" } else { "',' or ']'" });
            }
        }
    }

    fn value(&mut self, depth: usize) -> Result<()> {
        let is_text = self.path == self.field.as_bytes();
        let is_id = self.path == self.id_field.as_bytes();
        if is_text && std::mem::replace(&mut self.has_text, true) {
            return Err(flaw(format!("the record has the field '{}' twice", self.field)));
        }
        if is_id {
            self.id.clear();
        }
        if self.accept(b'"')? {
            return read_string(self.scanner, &mut |bytes| {
                if is_id {
                    extend_name(&mut self.id, bytes)?;
                }
                if is_text { self.sink.write(bytes) } else { Ok(()) }
            });
        }
        if is_text {
            return Err(flaw(format!("the field '{}' is not a string", self.field)));
        }
        if self.accept(b'{')? {
            return self.members(b'}', depth + 1);
        }
        if self.accept(b'[')? {
            return self.members(b']', depth + 1);
        }
        let scalar = self.scalar()?;
        if is_id && is_number(&scalar) {
            self.id = scalar;
        }
        Ok(())
    }

    fn scalar(&mut self) -> Result<Vec<u8>> {
        let mut word = Vec::new();
        while let Some(byte) = self
            .scanner
            .peek()?
            .filter(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte))
        {
            if word.len() == MAX_SCALAR {
                return Err(Error::too_large("a number", MAX_SCALAR as u64));
            }
            word.push(byte);
            self.scanner.skip(1);
        }
        match &word[..] {
            b"" => Err(unexpected(self.scanner.peek()?, "a value")),
            b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity" => Ok(word),
            _ if is_number(&word) => Ok(word),
            _ => Err(flaw(format!("'{}' is not a JSON value", word.escape_ascii()))),
        }
    }
}

fn is_number(word: &[u8]) -> bool {
    let starts_with_digit =
        word.strip_prefix(b"-").unwrap_or(word).first().is_some_and(u8::is_ascii_digit);
    starts_with_digit && std::str::from_utf8(word).is_ok_and(|word| word.parse::<f64>().is_ok())
}

/// Takes a string after its opening quote, and gives `visit` its bytes in pieces.
/// Half a surrogate pair becomes U+FFFD.
fn read_string(scanner: &mut Scanner, visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
    // A run of \u escapes, held until a pair that it starts is complete.
    let mut units = Vec::new();
    let flush = |units: &mut Vec<u16>, visit: &mut dyn FnMut(&[u8]) -> Result<()>| {
        char::decode_utf16(units.drain(..)).try_for_each(|decoded| {
            visit(
                decoded.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut [0; 4]).as_bytes(),
            )
        })
    };
    let is_first_half = |unit: u16| (0xd800..0xdc00).contains(&unit);
    loop {
        let bytes = scanner.bytes()?;
        let plain = memchr::memchr3(b'"', b'\\', b'\n', bytes).unwrap_or(bytes.len());
        if plain > 0 {
            flush(&mut units, visit)?;
            visit(&bytes[..plain])?;
            scanner.skip(plain);
            continue;
        }
        if take_byte(scanner)? == b'"' {
            return flush(&mut units, visit);
        }
        let unit = read_escape(scanner)?;
        if is_first_half(unit) {
            flush(&mut units, visit)?;
        }
        units.push(unit);
        if !is_first_half(unit) {
            flush(&mut units, visit)?;
        }
    }
}

/// The UTF-16 unit of the escape after a backslash.
fn read_escape(scanner: &mut Scanner) -> Result<u16> {
    Ok(match take_byte(scanner)? {
        byte @ (b'"' | b'\\' | b'/') => byte.into(),
        b'b' => 0x08,
        b'f' => 0x0c,
        b'n' => 0x0a,
        b'r' => 0x0d,
        b't' => 0x09,
        b'u' => (0..4).try_fold(0, |unit, _| {
            let byte = take_byte(scanner)?;
            let digit = char::from(byte)
                .to_digit(16)
                .ok_or_else(|| unexpected(Some(byte), "a hexadecimal digit"))?;
            Ok::<_, Error>(unit << 4 | digit as u16)
        })?,
        other => return Err(unexpected(Some(other), "an escape")),
    })
}

fn take_byte(scanner: &mut Scanner) -> Result<u8> {
    let byte = scanner
        .peek()?
        .filter(|&byte| byte != b'\n')
        .ok_or_else(|| unexpected(None, "the string's closing quote"))?;
    scanner.skip(1);
    Ok(byte)
}
