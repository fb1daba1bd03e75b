//! Searching the stored text around a place, in a window of bounded length.

use super::engine::Engine;
use super::line_ends::hide_final_crs;
use super::streaming::Streamer;
use crate::block::Session;
use crate::error::Result;
use crate::store::Segment;
use crate::text::{CHARACTER_BYTES, HeldText};
use regex_automata::{Input, meta};
use std::ops::Range;

pub const WINDOW: usize = 256 << 10;
const FIRST_READ: usize = 256;

/// Takes the positions of a match.
pub type Visit<'v> = &'v mut dyn FnMut(Range<u64>) -> Result<()>;

pub struct LineSearcher<'a> {
    engine: &'a Engine,
    pub session: Session<'a>,
    cache: meta::Cache,
    held: HeldText,
    window: Vec<u8>,
    streamer: Option<Streamer>,
}

impl<'a> LineSearcher<'a> {
    pub fn new(engine: &'a Engine, session: Session<'a>) -> LineSearcher<'a> {
        LineSearcher {
            engine,
            session,
            cache: engine.regex.create_cache(),
            held: HeldText::default(),
            window: Vec::new(),
            streamer: None,
        }
    }

    /// That of the expression, if a window holds a few such.
    fn longest(&self) -> Option<usize> {
        self.engine.longest.filter(|&longest| longest <= WINDOW / 8)
    }

    /// Gives `visit` the matches in whole lines that are in memory, and that start at `position`.
    pub fn search_lines(&mut self, lines: &[u8], position: u64, visit: Visit) -> Result<()> {
        let lines = if self.engine.hides_crs && memchr::memchr(b'\r', lines).is_some() {
            self.window.clear();
            self.window.reserve_exact(lines.len());
            self.window.extend_from_slice(lines);
            hide_final_crs(&mut self.window, true);
            &self.window
        } else {
            lines
        };
        let has_word_borders = self.engine.hir.properties().look_set().contains_word_unicode();
        let mut start = 0;
        while start < lines.len() {
            let rest = &lines[start..];
            // Beyond ASCII, `\b` needs a matcher that is ten times as slow. So that gets only the lines that need it.
            let len = if has_word_borders { leading_lines_of_one_kind(rest) } else { rest.len() };
            let place = |at: usize| position + (start + at) as u64;
            find_all(self.engine, &mut self.cache, &rest[..len], 0..usize::MAX, |found| {
                visit(place(found.start)..place(found.end))
            })?;
            start += len;
        }
        Ok(())
    }

    /// Searches as much as could have a match that contains `candidate`, but nothing before `from`. The document starts at
    /// `floor`. The result is where the next search may start.
    pub fn search_around(
        &mut self,
        text: &Segment,
        floor: u64,
        from: u64,
        candidate: u64,
        visit: Visit,
    ) -> Result<u64> {
        if let Some(longest) = self.longest() {
            let start = from.max(floor).max(candidate.saturating_sub(longest as u64));
            return self.search(text, floor, start, Some(candidate), visit);
        }
        let mut start = candidate;
        let mut step = FIRST_READ;
        while start > from.max(floor) {
            let first = start.saturating_sub(step as u64).max(from).max(floor);
            self.load(text, first, (start - first) as usize)?;
            if let Some(at) = memchr::memrchr(b'\n', &self.window) {
                start = first + at as u64 + 1;
                break;
            }
            (start, step) = (first, WINDOW.min(4 * step));
        }
        self.search(text, start, start, None, visit)
    }

    /// Says whether the document has ended.
    fn load(&mut self, text: &Segment, start: u64, len: usize) -> Result<bool> {
        read(self.engine, text, &mut self.session, &mut self.held, start, len, &mut self.window)?;
        Ok(self.window.len() < len)
    }

    /// Gives `visit` the matches that start from `from` on: up to `last_start`, or else in that line. What lies before `floor`
    /// is not looked at. The result is where the next search may start.
    pub fn search(
        &mut self,
        text: &Segment,
        floor: u64,
        mut from: u64,
        last_start: Option<u64>,
        visit: Visit,
    ) -> Result<u64> {
        let longest = self.longest();
        let ahead = last_start.map_or(0, |last| (last - from) as usize + longest.unwrap_or(0));
        let mut len = FIRST_READ + ahead;
        loop {
            let first = from.saturating_sub(CHARACTER_BYTES as u64).max(floor);
            let has_ended = self.load(text, first, len)?;
            let context = (from - first) as usize;
            let line = last_start.map_or(context, |last| (last - first) as usize);
            let line_end = memchr::memchr(b'\n', &self.window[line..]).map(|at| line + at);
            let is_whole = has_ended || line_end.is_some();
            let haystack = &self.window[..line_end.unwrap_or(self.window.len())];
            // The matches that start before this do not depend on what follows the window.
            let settled = match (last_start, longest) {
                (Some(_), _) => line + 1,
                _ if is_whole => haystack.len() + 1,
                _ if len < WINDOW => {
                    len = WINDOW.min(4 * len);
                    continue;
                }
                (_, Some(longest)) => haystack.len() - longest - CHARACTER_BYTES,
                (_, None) => return self.stream(text, floor, from, visit),
            };
            from = first + settled as u64;
            find_all(self.engine, &mut self.cache, haystack, context..settled, |found| {
                from = from.max(first + found.end as u64);
                visit(first + found.start as u64..first + found.end as u64)
            })?;
            if is_whole || last_start.is_some() {
                // A document's end takes no byte, as a line feed does.
                return Ok(from.min(first + self.window.len() as u64));
            }
        }
    }

    fn stream(&mut self, text: &Segment, floor: u64, from: u64, visit: Visit) -> Result<u64> {
        let streamer = match &mut self.streamer {
            Some(streamer) => streamer,
            None => self.streamer.insert(Streamer::new(self.engine)?),
        };
        let mut read = |start, len, out: &mut Vec<u8>| {
            read(self.engine, text, &mut self.session, &mut self.held, start, len, out)
        };
        streamer.search_line(&mut read, floor, from, visit)
    }
}

/// Makes `out` so many bytes of a document as the expression sees them, or those up to its end.
fn read(
    engine: &Engine,
    text: &Segment,
    session: &mut Session,
    held: &mut HeldText,
    start: u64,
    len: usize,
    out: &mut Vec<u8>,
) -> Result<()> {
    out.clear();
    // Only the byte after a CR tells whether that ends a line.
    text.append_suffix(session, held, start, len + usize::from(engine.hides_crs), out)?;
    if engine.hides_crs {
        let has_ended = out.len() <= len;
        hide_final_crs(out, has_ended);
        out.truncate(len);
    }
    Ok(())
}

/// The length of the first lines that are ASCII, or else of the first line.
fn leading_lines_of_one_kind(lines: &[u8]) -> usize {
    let ascii = encoding_rs::Encoding::ascii_valid_up_to(lines);
    if ascii == lines.len() {
        return ascii;
    }
    let line_end = memchr::memrchr(b'\n', &lines[..ascii]).or_else(|| memchr::memchr(b'\n', lines));
    line_end.map_or(lines.len(), |at| at + 1)
}

/// The matches that are not empty, and start in `starts`.
fn find_all(
    engine: &Engine,
    cache: &mut meta::Cache,
    haystack: &[u8],
    starts: Range<usize>,
    mut visit: impl FnMut(Range<usize>) -> Result<()>,
) -> Result<()> {
    let mut input = Input::new(haystack).range(starts.start..);
    while let Some(found) =
        engine.regex.search_with(cache, &input).filter(|found| found.start() < starts.end)
    {
        input.set_start(found.end() + usize::from(found.is_empty()));
        if !found.is_empty() {
            visit(found.range())?;
        }
    }
    Ok(())
}
