//! Searching a line that no window holds, for matches of any length. One automaton reads on to a match's end, and
//! another back from there to its start.

use super::engine::Engine;
use crate::error::{Error, Result};
use regex_automata::Anchored;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;
use std::ops::Range;

const FIRST_STEP: usize = 64;
const LONGEST_STEP: usize = 16 << 10;

/// Makes a buffer so many bytes from a position on, or those up to the document's end.
type Read<'r> = &'r mut dyn FnMut(u64, usize, &mut Vec<u8>) -> Result<()>;

/// A match's end, and the byte after it in the line.
type End = (u64, Option<u8>);

struct Automaton {
    dfa: DFA,
    cache: Cache,
}

pub struct Streamer {
    forward: Automaton,
    backward: Automaton,
    bytes: Vec<u8>,
}

fn gave_up() -> Error {
    Error::invalid(
        "on a very long line that is not ASCII, \\b needs an expression of bounded length: write {1,1000} for +, or (?-u:\\b), to which only ASCII letters are letters",
    )
}

impl Automaton {
    fn start(&mut self, behind: Option<u8>, anchored: Anchored) -> Result<LazyStateID> {
        let config = start::Config::new().look_behind(behind).anchored(anchored);
        self.dfa.start_state(&mut self.cache, &config).map_err(|_| gave_up())
    }

    /// Takes a byte, or the line's end. It is in a state of matching if a match has ended just before that.
    #[inline(always)]
    fn step(&mut self, state: LazyStateID, byte: Option<u8>) -> Result<LazyStateID> {
        let next = match byte {
            Some(byte) => self.dfa.next_state(&mut self.cache, state, byte),
            None => self.dfa.next_eoi_state(&mut self.cache, state),
        };
        next.ok().filter(|next| !next.is_quit()).ok_or_else(gave_up)
    }
}

impl Streamer {
    pub fn new(engine: &Engine) -> Result<Streamer> {
        let [forward, backward] =
            engine.automata()?.map(|dfa| Automaton { cache: dfa.create_cache(), dfa });
        Ok(Streamer { forward, backward, bytes: Vec::new() })
    }

    /// The matches from `from` to the end of the line, which has a byte at `floor` and ignores those before. The result
    /// is where the next line starts.
    pub fn search_line(
        &mut self,
        read: Read,
        floor: u64,
        mut from: u64,
        visit: &mut dyn FnMut(Range<u64>) -> Result<()>,
    ) -> Result<u64> {
        loop {
            let (end, next_line) = self.find_end(read, floor, from)?;
            let Some((end, after)) = end else { return Ok(next_line) };
            let start =
                if end > from { self.find_start(read, floor, from..end, after)? } else { end };
            if start < end {
                visit(start..end)?;
            }
            if after.is_none() {
                return Ok(next_line);
            }
            from = end + u64::from(start == end);
        }
    }

    /// The end of the first match, and where the next line starts, if this has ended.
    fn find_end(&mut self, read: Read, floor: u64, from: u64) -> Result<(Option<End>, u64)> {
        let mut state = None;
        let mut found = None;
        let mut position = from;
        let mut step = FIRST_STEP;
        loop {
            // Only the byte before can tell that the document ends.
            let context = usize::from(position > floor);
            read(position - context as u64, context + step, &mut self.bytes)?;
            let mut current = match state {
                Some(state) => state,
                None => self.forward.start(self.bytes[..context].first().copied(), Anchored::No)?,
            };
            let bytes = &self.bytes[context..];
            let line_end = memchr::memchr(b'\n', bytes);
            for &byte in &bytes[..line_end.unwrap_or(bytes.len())] {
                current = self.forward.step(current, Some(byte))?;
                if current.is_match() {
                    found = Some((position, Some(byte)));
                } else if current.is_dead() && found.is_some() {
                    return Ok((found, position));
                }
                position += 1;
            }
            if line_end.is_some() || bytes.len() < step {
                let ends_here = self.forward.step(current, None)?.is_match();
                return Ok((
                    if ends_here { Some((position, None)) } else { found },
                    position + u64::from(line_end.is_some()),
                ));
            }
            (state, step) = (Some(current), LONGEST_STEP.min(4 * step));
        }
    }

    /// The leftmost start in `within` of a match that ends with it, and is followed by `after`.
    fn find_start(
        &mut self,
        read: Read,
        floor: u64,
        within: Range<u64>,
        after: Option<u8>,
    ) -> Result<u64> {
        let mut state = self.backward.start(after, Anchored::Yes)?;
        let mut start = within.end;
        let mut position = within.end;
        let mut step = FIRST_STEP;
        // The byte before the range is looked at too.
        let lowest = within.start.saturating_sub(1).max(floor);
        while position > lowest {
            let first = position.saturating_sub(step as u64).max(lowest);
            read(first, (position - first) as usize, &mut self.bytes)?;
            for &byte in self.bytes.iter().rev() {
                state = self.backward.step(state, Some(byte))?;
                if state.is_match() {
                    start = position;
                } else if state.is_dead() {
                    return Ok(start);
                }
                position -= 1;
            }
            step = LONGEST_STEP.min(4 * step);
        }
        let starts_the_line = lowest == within.start && self.backward.step(state, None)?.is_match();
        Ok(if starts_the_line { lowest } else { start })
    }
}
