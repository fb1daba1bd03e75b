//! The page of `matches --html`: the query's text, with a note in the margin for each stretch.
//!
//! It is written as a stream, and has no script. All text of the query and the corpus is escaped.

use crate::cli::print::excerpt::Excerpt;
use crate::cli::print::symbols::Symbols;
use sbtree::{Error, Index, Match, OutputFile, Result, Strand, Stretch, Stretches};
use std::io::Write;
use std::ops::Range;
use std::path::Path;

const HEAD: &str = include_str!("matches_page.html");
const USUAL_SOURCES: u64 = 3;
const MOST_SOURCES: u64 = 100;
/// The bytes that are shown on each side of a source, and of its match's two ends. Tokens are fewer.
const CONTEXT: u64 = 60;
const PIECE: u64 = 16 << 10;

pub struct Page<'a> {
    symbols: Symbols<'a>,
    file: OutputFile,
    path: &'a Path,
    sources: u64,
    pending: Vec<u8>,
    /// The start of a character that the last piece of the query left open.
    open_character: Vec<u8>,
    /// In the open document: the text that is written, and that which stretches cover.
    written: u64,
    covered_to: u64,
    covered: u64,
    stretches: u64,
}

fn escape(text: &[u8], out: &mut Vec<u8>) {
    for character in String::from_utf8_lossy(text).chars() {
        match character {
            '<' => out.extend(b"&lt;"),
            '>' => out.extend(b"&gt;"),
            '&' => out.extend(b"&amp;"),
            '\r' => {}
            '\n' | '\t' => out.push(character as u8),
            // These would turn the text around them.
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => out.extend("\u{fffd}".bytes()),
            _ if character.is_control() => out.extend("\u{fffd}".bytes()),
            _ => out.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
}

impl<'a> Page<'a> {
    pub fn begin(
        index: &'a Index,
        file: OutputFile,
        path: &'a Path,
        limit: Option<u64>,
    ) -> Result<Page<'a>> {
        Ok(Page {
            symbols: Symbols::of(index, false),
            file,
            path,
            sources: limit.unwrap_or(USUAL_SOURCES).min(MOST_SOURCES),
            pending: HEAD.into(),
            open_character: Vec::new(),
            written: 0,
            covered_to: 0,
            covered: 0,
            stretches: 0,
        })
    }

    fn markup(&mut self, markup: &str) {
        self.pending.extend(markup.bytes());
    }

    fn flush(&mut self, least: usize) -> Result<()> {
        if self.pending.len() >= least {
            self.file
                .write_all(&self.pending)
                .map_err(|error| Error::io("write", self.path, error))?;
            self.pending.clear();
        }
        Ok(())
    }

    pub fn begin_document(&mut self, query: &Stretches) -> Result<()> {
        (self.written, self.covered_to, self.covered, self.stretches) = (0, 0, 0, 0);
        self.markup("<section><h2>");
        escape(query.document.name(), &mut self.pending);
        self.markup("</h2><div class=text>");
        self.flush(PIECE as usize)
    }

    /// Where stretches overlap, the text has the colour of the later.
    pub fn add(
        &mut self,
        query: &mut Stretches,
        Stretch { range, occurrences, .. }: &Stretch,
    ) -> Result<()> {
        self.write_to(query, range.start)?;
        self.covered += range.end - range.start.max(self.covered_to);
        self.covered_to = range.end;
        self.stretches += 1;
        let (number, count, unit) = (self.stretches, occurrences.count(), self.symbols.unit());
        let times = if count == 1 { "once".to_owned() } else { format!("{count} times") };
        let Range { start, end } = range;
        self.markup(&format!(
            "<sup>{number}</sup><aside class=c{}><b>{number}</b> {unit} {start} to {end}, {times}",
            number % 2
        ));
        occurrences.first_matches(self.sources).try_for_each(|found| self.add_source(&found?))?;
        self.markup("</aside>");
        Ok(())
    }

    fn add_source(&mut self, found: &Match) -> Result<()> {
        self.markup("<p><cite>");
        escape(found.document.name(), &mut self.pending);
        let strand = if found.strand == Strand::Reverse { ", reverse strand" } else { "" };
        self.markup(&format!(" at {}{strand}</cite>", found.offset));
        let context = if self.symbols.unit() == "bytes" { CONTEXT } else { CONTEXT / 4 };
        let part = |skipped: u64, len: u64| {
            let mut own = found.clone();
            (own.offset, own.len) = (found.offset + skipped, len);
            Excerpt::around(self.symbols, &own, context as usize)
        };
        let is_long = found.len > 3 * context;
        let start = part(0, if is_long { context } else { found.len })?;
        let end = is_long.then(|| part(found.len - context, context)).transpose()?;
        let [before, middle, mut after] = start.parts();
        escape(before, &mut self.pending);
        self.markup("<mark>");
        escape(middle, &mut self.pending);
        if let Some([_, last, rest]) = end.as_ref().map(Excerpt::parts) {
            self.markup(" <i>[…]</i> ");
            escape(last, &mut self.pending);
            after = rest;
        }
        self.markup("</mark>");
        escape(after, &mut self.pending);
        self.markup("</p>");
        self.flush(PIECE as usize)
    }

    fn write_to(&mut self, query: &mut Stretches, end: u64) -> Result<()> {
        if self.written < self.covered_to {
            self.markup(&format!("<mark class=c{}>", self.stretches % 2));
            self.write_plainly(query, end.min(self.covered_to))?;
            self.markup("</mark>");
        }
        self.write_plainly(query, end)
    }

    fn write_plainly(&mut self, query: &mut Stretches, end: u64) -> Result<()> {
        while self.written < end {
            let piece = self.written..end.min(self.written + PIECE);
            self.written = piece.end;
            let mut text = std::mem::take(&mut self.open_character);
            text.extend(query.text(piece)?);
            let open = text.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
            self.open_character = text.split_off(text.len() - open);
            escape(&text, &mut self.pending);
            self.flush(PIECE as usize)?;
        }
        Ok(())
    }

    pub fn end_document(&mut self, query: &mut Stretches) -> Result<()> {
        let len = query.document.len();
        self.write_to(query, len)?;
        escape(&std::mem::take(&mut self.open_character), &mut self.pending);
        let (covered, unit, stretches) = (self.covered, self.symbols.unit(), self.stretches);
        let plural = if stretches == 1 { "" } else { "es" };
        self.markup(&format!("</div><footer>{covered} of {len} {unit} lie in {stretches} stretch{plural}.</footer></section>\n"));
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush(0)?;
        self.file.publish()
    }
}
