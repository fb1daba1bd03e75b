//! Rewriting a format of text. The file's bytes follow its reader through a queue, and are copied out
//! as they are, but for the cuts. So blanks, escapes, quotes and line ends stay as their writer had them.

use super::encode::Encoder;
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
    Json,
    Table { separator: u8, has_quotes: bool },
}

/// The file's bytes, on their way out.
struct Copier<'a> {
    raw: &'a RefCell<SpillQueue>,
    /// That of the queue's first byte.
    offset: u64,
    out: Encoder<'a>,
}

impl Copier<'_> {
    #[inline]
    fn pass_to(&mut self, end: u64, keeps: bool) -> Result<()> {
        let count = end - std::mem::replace(&mut self.offset, end);
        self.raw
            .borrow_mut()
            .take(count, |bytes| if keeps { self.out.write(bytes) } else { Ok(()) })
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
            let (len, text_len) = self.measure(escape, end, most)?;
            self.pass_to(self.offset + len, keeps)?;
            runs.advance(text_len);
        }
        Ok(())
    }

    fn cut_cell(&mut self, runs: &mut Runs, end: u64) -> Result<()> {
        if self.next_byte()? == Some(b'"') {
            self.pass_to(self.offset + 1, true)?;
            return self.cut(runs, Some(b'"'), end - 1);
        }
        if let (len, false) = runs.next()? {
            self.pass_to(self.offset + len, false)?;
            runs.advance(len);
        }
        // What is left must not pass for a quoted cell, nor for an empty line.
        if self.offset < end && !matches!(self.next_byte()?, Some(b'"' | b' ')) {
            return self.cut(runs, None, end);
        }
        self.out.write(b"\"")?;
        while self.offset < end {
            let (most, keeps) = runs.next()?;
            let is_quote = self.next_byte()? == Some(b'"');
            let len = if is_quote { 1 } else { self.measure(Some(b'"'), end, most)?.0 };
            self.out.write(if is_quote && keeps { b"\"" } else { b"" })?;
            self.pass_to(self.offset + len, keeps)?;
            runs.advance(len);
        }
        self.out.write(b"\"")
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
            copier: Copier { raw, offset: 0, out },
            held,
            summary,
            syntax: Syntax::Plain,
            strings: SpillQueue::new(context),
            fields_end: (0, 0),
            is_dropping: false,
        }
    }

    pub fn finish(mut self) -> Result<()> {
        let end = self.copier.offset + self.copier.raw.borrow().len();
        self.copier.pass_to(end, !self.is_dropping)?;
        self.copier.out.finish()
    }

    /// Ends the copy before the record in which the file broke.
    pub fn finish_early(mut self) -> Result<()> {
        self.copier.out.finish()
    }

    fn cut(&mut self) -> Result<()> {
        let mut runs = Runs::new(&mut self.held.ranges);
        while let Some(Range { start, end }) = self.strings.pop_range()? {
            self.copier.pass_to(start, true)?;
            match self.syntax {
                Syntax::Json => self.copier.cut(&mut runs, Some(b'\\'), end)?,
                Syntax::Table { has_quotes: true, .. } => self.copier.cut_cell(&mut runs, end)?,
                _ => self.copier.cut(&mut runs, None, end)?,
            }
            // The line feed that joins a list's strings is not in the file.
            runs.advance(1);
        }
        Ok(())
    }

    fn mark(&mut self) -> Result<()> {
        let (offset, missing_cells) = self.fields_end;
        self.copier.pass_to(offset, true)?;
        let out = &mut self.copier.out;
        let mut quote = "";
        if let Syntax::Table { separator, has_quotes } = self.syntax {
            (0..=missing_cells).try_for_each(|_| out.write(&[separator]))?;
            quote = if has_quotes { "\"" } else { "" };
        } else {
            [",\"", MARK_FIELD, "\":"].iter().try_for_each(|part| out.write(part.as_bytes()))?;
        }
        out.write(quote.as_bytes())?;
        out.write(b"[")?;
        let mut comma = "";
        while let Some(Range { start, end }) = self.held.ranges.pop_range()? {
            out.write(format!("{}[{start},{end}]", std::mem::replace(&mut comma, ",")).as_bytes())?;
        }
        out.write(b"]")?;
        out.write(quote.as_bytes())
    }
}

impl RecordSink for Splicer<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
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
                self.copier.pass_to(start, !std::mem::take(&mut self.is_dropping))?;
            }
            Landmark::String(bytes) => self.strings.push_range(bytes)?,
            Landmark::FieldsEnd { offset, missing_cells } => {
                self.fields_end = (offset, missing_cells)
            }
            Landmark::Header { end, separator, has_quotes } => {
                self.syntax = Syntax::Table { separator, has_quotes };
                if self.held.marks {
                    self.copier.pass_to(end, true)?;
                    self.copier.out.write(&[&[separator], MARK_FIELD.as_bytes()].concat())?;
                }
            }
            Landmark::Value => {}
        }
        Ok(())
    }

    fn end_record(&mut self, _: Label) -> Result<()> {
        self.is_dropping = !self.held.end_record()?;
        match self.is_dropping {
            false if self.held.marks => self.mark(),
            false if self.held.ranges.len() > 0 => self.cut(),
            _ => Ok(()),
        }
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
        self.syntax = if kind.format == Format::Jsonl { Syntax::Json } else { Syntax::Plain };
    }
}
