//! Rewriting a format of text. The file's bytes follow its reader through a queue, and are copied out
//! as they are, but for the cuts. So blanks, escapes, quotes and line ends stay as their writer had them.

use super::encode::Encoder;
use super::read_back::Outline;
use crate::block::{Context, SpillQueue};
use crate::error::{Error, Result};
use crate::input::Format;
use crate::input::file::FileSink;
use crate::input::kind::Kind;
use crate::input::records::held::{Held, MARK_FIELD, Runs, already_marked};
use crate::input::records::{LONGEST_ESCAPE, Label, Landmark, RecordSink, measure_escape};
use crate::input::summary::Summary;
use std::cell::RefCell;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

/// The length of an escape such as `\u00e9`.
const UNIT_ESCAPE: usize = 6;
const HIGH_SURROGATES: Range<u16> = 0xd800..0xdc00;
const LOW_SURROGATES: Range<u16> = 0xdc00..0xe000;

/// A stream that keeps a copy of what is read from it.
pub struct Tee<'a, R> {
    pub source: R,
    pub copy: &'a RefCell<SpillQueue>,
}

impl<R: Read> Read for Tee<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.copy.borrow_mut().push(&buffer[..count]).map_err(io::Error::other)?;
        Ok(count)
    }
}

#[derive(Clone, Copy)]
enum Syntax {
    Plain,
    Lines,
    Json,
    Table { separator: u8, has_quotes: bool },
}

/// The file's bytes, on their way out.
struct Copier<'a> {
    raw: &'a RefCell<SpillQueue>,
    /// That of the queue's first byte.
    offset: u64,
    out: Encoder<'a>,
    last_kept: Option<u8>,
    /// Whether any byte has been left out.
    has_changed: bool,
    /// The bytes that the open record's text has lost.
    cut_bytes: u64,
}

/// Whether `bytes` start with the JSON escape of a UTF-16 unit among these.
fn starts_with_unit(bytes: &[u8], units: Range<u16>) -> bool {
    let digits = bytes.get(..UNIT_ESCAPE).and_then(|escape| escape.strip_prefix(b"\\u"));
    let unit = digits.and_then(|digits| u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
    unit.is_some_and(|unit| units.contains(&unit))
}

impl Copier<'_> {
    #[inline]
    fn pass_to(&mut self, end: u64, keeps: bool) -> Result<()> {
        let count = end - std::mem::replace(&mut self.offset, end);
        self.raw.borrow_mut().take(count, |bytes| {
            match keeps {
                true => self.last_kept = bytes.last().copied(),
                false => self.has_changed = true,
            }
            self.out.pass(bytes, keeps)
        })
    }

    /// Passes `len` bytes that stand for `text_len` of the current run.
    fn pass_text(
        &mut self,
        runs: &mut Runs,
        (len, text_len): (u64, u64),
        keeps: bool,
    ) -> Result<()> {
        runs.advance(text_len);
        self.cut_bytes += if keeps { 0 } else { text_len };
        self.pass_to(self.offset + len, keeps)
    }

    fn next_byte(&self) -> Result<Option<u8>> {
        Ok(self.raw.borrow_mut().peek(1)?.first().copied())
    }

    /// The next bytes before `end` that stand for `most` of the text or fewer, and for how many.
    /// A cut never divides a character, and so no escape.
    fn measure(&self, escape: Option<u8>, end: u64, most: u64) -> Result<(u64, u64)> {
        let mut raw = self.raw.borrow_mut();
        let bytes = raw.peek(LONGEST_ESCAPE)?;
        let bytes = &bytes[..(bytes.len() as u64).min(end - self.offset) as usize];
        let plain = &bytes[..(bytes.len() as u64).min(most) as usize];
        let (len, text_len) = match escape.and_then(|escape| memchr::memchr(escape, plain)) {
            Some(0) if escape == Some(b'"') => (2, 1),
            Some(0) => measure_escape(bytes),
            Some(len) => (len, len),
            None => (plain.len(), plain.len()),
        };
        Ok((len as u64, text_len as u64))
    }

    /// Copies what is kept of a string that has this `escape`, up to `end`.
    fn cut(&mut self, runs: &mut Runs, escape: Option<u8>, end: u64) -> Result<()> {
        while self.offset < end {
            let (most, keeps) = runs.next()?;
            self.pass_text(runs, self.measure(escape, end, most)?, keeps)?;
        }
        Ok(())
    }

    /// Half a surrogate pair is read as U+FFFD. Where a cut would join two halves, the second is written so.
    fn cut_json(&mut self, runs: &mut Runs, end: u64) -> Result<()> {
        let mut follows_high = false;
        while self.offset < end {
            let (most, keeps) = runs.next()?;
            let (len, text_len) = self.measure(Some(b'\\'), end, most)?;
            if keeps {
                let [is_high, is_low] = {
                    let mut raw = self.raw.borrow_mut();
                    let bytes = raw.peek(UNIT_ESCAPE)?;
                    [HIGH_SURROGATES, LOW_SURROGATES]
                        .map(|units| len == UNIT_ESCAPE as u64 && starts_with_unit(bytes, units))
                };
                if std::mem::replace(&mut follows_high, is_high) && is_low {
                    self.out.insert(br"\ufffd")?;
                    self.pass_to(self.offset + len, false)?;
                    runs.advance(text_len);
                    continue;
                }
            }
            self.pass_text(runs, (len, text_len), keeps)?;
        }
        Ok(())
    }

    fn cut_cell(&mut self, runs: &mut Runs, end: u64) -> Result<()> {
        if self.next_byte()? == Some(b'"') {
            self.pass_to(self.offset + 1, true)?;
            return self.cut(runs, Some(b'"'), end - 1);
        }
        if let (len, false) = runs.next()? {
            self.pass_text(runs, (len, len), false)?;
        }
        // What is left must not pass for a quoted cell, nor for an empty line.
        if self.offset < end && !matches!(self.next_byte()?, Some(b'"' | b' ')) {
            return self.cut(runs, None, end);
        }
        self.out.insert(b"\"")?;
        while self.offset < end {
            let (most, keeps) = runs.next()?;
            let is_quote = self.next_byte()? == Some(b'"');
            let len = if is_quote { 1 } else { self.measure(Some(b'"'), end, most)?.0 };
            self.out.insert(if is_quote && keeps { b"\"" } else { b"" })?;
            self.pass_text(runs, (len, len), keeps)?;
        }
        self.out.insert(b"\"")
    }

    /// Follows the text of a line that has a CR. That is text only if no LF comes next, and the file has an LF.
    fn protect_returns(&mut self, is_first_line: bool) -> Result<()> {
        match self.next_byte()? {
            Some(b'\n') if self.last_kept == Some(b'\r') => self.out.insert(b"\r"),
            None if is_first_line && self.has_changed => self.out.insert(b"\r\n"),
            _ => Ok(()),
        }
    }
}

pub struct Splicer<'a, 'h> {
    path: &'a Path,
    copier: Copier<'a>,
    held: &'a mut Held<'h>,
    summary: &'a Summary<'a>,
    syntax: Syntax,
    /// Where the strings of the open record's text lie in the file.
    strings: SpillQueue,
    /// Where it can take another field, and the empty cells that must come before that.
    fields_end: (u64, usize),
    /// Whether all up to the next line or row is left out.
    is_dropping: bool,
    /// Whether the open record is a line with a CR in its text.
    has_return: bool,
    outline: Outline,
}

impl<'a, 'h> Splicer<'a, 'h> {
    pub fn new(
        context: &Context,
        path: &'a Path,
        raw: &'a RefCell<SpillQueue>,
        held: &'a mut Held<'h>,
        summary: &'a Summary<'a>,
        out: Encoder<'a>,
    ) -> Splicer<'a, 'h> {
        Splicer {
            path,
            copier: Copier {
                raw,
                offset: 0,
                out,
                last_kept: None,
                has_changed: false,
                cut_bytes: 0,
            },
            held,
            summary,
            syntax: Syntax::Plain,
            strings: SpillQueue::new(context),
            fields_end: (0, 0),
            is_dropping: false,
            has_return: false,
            outline: Outline::default(),
        }
    }

    /// Ends the copy, and gives its outline if it lacks anything. If the file `has_broken`, the copy ends
    /// before the record in which it did.
    pub fn finish(mut self, has_broken: bool) -> Result<Option<Outline>> {
        if !has_broken {
            let end = self.copier.offset + self.copier.raw.borrow().len();
            self.copier.pass_to(end, !self.is_dropping)?;
        }
        self.copier.out.finish(!has_broken)?;
        Ok(self.copier.has_changed.then_some(self.outline))
    }

    fn cut(&mut self) -> Result<()> {
        let mut runs = Runs::new(&mut self.held.ranges);
        while let Some(Range { start, end }) = self.strings.pop_range()? {
            self.copier.pass_to(start, true)?;
            match self.syntax {
                Syntax::Json => self.copier.cut_json(&mut runs, end)?,
                Syntax::Table { has_quotes: true, .. } => self.copier.cut_cell(&mut runs, end)?,
                _ => self.copier.cut(&mut runs, None, end)?,
            }
            // The line feed that joins a list's strings is not in the file.
            runs.advance(1);
        }
        if self.has_return { self.copier.protect_returns(self.outline.is_empty()) } else { Ok(()) }
    }

    fn mark(&mut self) -> Result<()> {
        let (offset, missing_cells) = self.fields_end;
        self.copier.pass_to(offset, true)?;
        let out = &mut self.copier.out;
        let mut quote = "";
        if let Syntax::Table { separator, has_quotes } = self.syntax {
            (0..=missing_cells).try_for_each(|_| out.insert(&[separator]))?;
            quote = if has_quotes { "\"" } else { "" };
        } else {
            [",\"", MARK_FIELD, "\":"].iter().try_for_each(|part| out.insert(part.as_bytes()))?;
        }
        out.insert(quote.as_bytes())?;
        out.insert(b"[")?;
        let mut comma = "";
        while let Some(Range { start, end }) = self.held.ranges.pop_range()? {
            out.insert(
                format!("{}[{start},{end}]", std::mem::replace(&mut comma, ",")).as_bytes(),
            )?;
        }
        out.insert(b"]")?;
        out.insert(quote.as_bytes())
    }
}

impl RecordSink for Splicer<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.has_return |= matches!(self.syntax, Syntax::Lines) && bytes.contains(&b'\r');
        self.held.write(bytes)
    }

    fn wants_names(&self) -> bool {
        false
    }

    fn keep_field(&mut self, _: usize, _: &[u8]) -> Result<()> {
        Err(already_marked(self.path))
    }

    fn note(&mut self, landmark: Landmark) -> Result<()> {
        match landmark {
            Landmark::Line(start) => {
                self.strings.clear();
                self.has_return = false;
                self.copier.pass_to(start, !std::mem::take(&mut self.is_dropping))?;
            }
            Landmark::String(bytes) => self.strings.push_range(bytes)?,
            Landmark::FieldsEnd { offset, missing_cells } => {
                self.fields_end = (offset, missing_cells)
            }
            Landmark::Header { end, separator, has_quotes, is_padded } => {
                self.syntax = Syntax::Table { separator, has_quotes };
                self.outline.dialect = Some((separator, has_quotes));
                if self.held.marks {
                    self.copier.pass_to(end, true)?;
                    let padding: &[u8] = if is_padded { b" " } else { b"" };
                    self.copier
                        .out
                        .insert(&[&[separator], padding, MARK_FIELD.as_bytes()].concat())?;
                }
            }
            Landmark::Quoting => {
                self.syntax = Syntax::Table { separator: b'\t', has_quotes: true };
                self.outline.dialect = Some((b'\t', true));
            }
            Landmark::Value => {}
        }
        Ok(())
    }

    fn end_record(&mut self, _: Label) -> Result<()> {
        let len = self.held.text_len();
        self.is_dropping = !self.held.end_record()?;
        if self.is_dropping {
            return Ok(());
        }
        if self.held.marks {
            self.mark()?;
        } else if self.held.ranges.len() > 0 || self.has_return {
            self.cut()?;
        }
        self.outline.add(len - std::mem::take(&mut self.copier.cut_bytes));
        Ok(())
    }

    /// What a broken record holds is unknown, so it must not get into a clean file.
    fn pass_over(&mut self, error: Error) -> Result<()> {
        self.held.forget();
        self.is_dropping = true;
        self.summary.pass_over(error)
    }
}

impl FileSink for Splicer<'_, '_> {
    fn begin_file(&mut self, _: &Path, kind: Kind) {
        self.held.seams.has_big5_pairs = kind.encoding == Some(encoding_rs::BIG5.name());
        self.syntax = match kind.format {
            Format::Jsonl => Syntax::Json,
            Format::Lines => Syntax::Lines,
            _ => Syntax::Plain,
        };
    }
}
