//! From the tokens of overlapping excerpts to those of the whole text.
//!
//! An excerpt's tokens may be wrong near its two ends, where it lacks the text around. Two excerpts are
//! joined only where they have the very same tokens, at the same places, all through the middle third of their
//! overlap. Where they do not, the later is encoded again from the start of one of the earlier's tokens,
//! which settles a run such as `=====`. Failing that too, the two are encoded as one.

use super::excerpts::{EXCERPT_BYTES, Excerpt, Excerpter, OVERLAP};
use super::model::{Token, Tokenizer};
use crate::size::Size;
use std::ops::Range;

/// The most that the tokenizer takes for a byte of its input.
const BYTES_A_BYTE: usize = 450;
/// What a thread holds: for one excerpt, and the tokenizer's cache of words.
pub const THREAD_BYTES: usize = (EXCERPT_BYTES + OVERLAP) * BYTES_A_BYTE + (4 << 20);
/// Its regular expressions give up without a word on a match of a million steps.
const LONGEST_EXCERPT: usize = 256 << 10;

pub struct Stitcher<'t> {
    tokenizer: &'t Tokenizer,
    longest: usize,
    /// The latest excerpt, and how many of its tokens are dealt with.
    open: Option<(Excerpt, usize)>,
    /// Whether a run of blanks was too long to be encoded whole, since [`Stitcher::doubt`] was last asked.
    has_cut_blanks: bool,
}

impl<'t> Stitcher<'t> {
    /// It takes up to `memory` where excerpts must be encoded as one.
    pub fn new(tokenizer: &'t Tokenizer, memory: usize) -> Stitcher<'t> {
        let longest = (memory / BYTES_A_BYTE).clamp(4 * EXCERPT_BYTES, LONGEST_EXCERPT);
        Stitcher { tokenizer, longest, open: None, has_cut_blanks: false }
    }

    /// Why the ids since the last call may not be those of the whole text.
    pub fn doubt(&mut self) -> Option<String> {
        std::mem::take(&mut self.has_cut_blanks).then(|| {
            format!(
                "has a run of blanks that is too long to be tokenised in one piece of {}, so its ids there may not be Python's",
                Size(self.longest as u64)
            )
        })
    }

    /// The ids of a whole text. It stops early once they are more than `most`.
    pub fn encode(&mut self, mut text: &[u8], most: usize) -> Result<Vec<u32>, String> {
        let mut excerpter = Excerpter::default();
        let mut ids = Vec::new();
        loop {
            let mut excerpt = excerpter.push(&mut text).unwrap_or_else(|| excerpter.finish());
            let is_last = excerpt.is_last;
            excerpt.encode(self.tokenizer)?;
            self.push(excerpt, &mut ids)?;
            if is_last || ids.len() > most {
                return Ok(ids);
            }
        }
    }

    /// Takes the next encoded excerpt, and appends the ids that are now settled.
    pub fn push(&mut self, next: Excerpt, ids: &mut Vec<u32>) -> Result<(), String> {
        let (excerpt, done) = match self.open.take() {
            Some((open, done)) => self.join(open, done, next, ids)?,
            None => (next, 0),
        };
        match excerpt.is_last {
            true => ids.extend(ids_of(&excerpt.tokens[done..])),
            false => self.open = Some((excerpt, done)),
        }
        Ok(())
    }

    fn join(
        &mut self,
        open: Excerpt,
        done: usize,
        mut next: Excerpt,
        ids: &mut Vec<u32>,
    ) -> Result<(Excerpt, usize), String> {
        let start = open.text.len() - next.overlap;
        let mut token_starts = open.tokens[done..].iter().map(|token| token.start as usize);
        let aligned = token_starts.rfind(|&at| at < start && open.text.is_char_boundary(at));
        let mut other_starts = aligned.into_iter();
        let has_open_blanks = has_open_blanks(&open, done);
        let longest = self.longest;
        let fits = |next: &Excerpt| open.text.len() + next.text.len() + EXCERPT_BYTES <= longest;
        // A run that is too long to be encoded whole is joined as other text is.
        while !(has_open_blanks && fits(&next)) {
            if let Some((own, other)) = self.seam(&open, &next).filter(|&(own, _)| own >= done) {
                ids.extend(ids_of(&open.tokens[done..own]));
                self.has_cut_blanks |= has_open_blanks;
                return Ok((next, other));
            }
            let Some(start) = other_starts.next() else { break };
            next = self.encode_from(start, &open, next)?;
        }
        let whole = self.encode_from(0, &open, next)?;
        match whole
            .tokens
            .get(..done)
            .is_some_and(|own| ids_of(own).eq(ids_of(&open.tokens[..done])))
        {
            true => Ok((whole, done)),
            false => Err("its tokens depend on text that is too far away".to_owned()),
        }
    }

    /// `next`, with the text of `open` from `start` on.
    fn encode_from(&self, start: usize, open: &Excerpt, next: Excerpt) -> Result<Excerpt, String> {
        let text = [&open.text[start..], &next.text[next.overlap..]].concat();
        if text.len() > self.longest {
            let advice = if self.longest < LONGEST_EXCERPT {
                " (that limit grows with `memory`)"
            } else {
                ""
            };
            let longest = Size(self.longest as u64);
            return Err(format!(
                "more than {longest} of it would have to be tokenised in one piece{advice}"
            ));
        }
        let tokens = self.tokenizer.encode(&text, true)?;
        Ok(Excerpt { text, overlap: open.text.len() - start, is_last: next.is_last, tokens })
    }

    /// The index in each excerpt of a token from which the later can take over.
    fn seam(&self, open: &Excerpt, next: &Excerpt) -> Option<(usize, usize)> {
        let middle = |overlap_end: usize| {
            (overlap_end - OVERLAP / 3 * 2) as u32..(overlap_end - OVERLAP / 3) as u32
        };
        let own = touching(&open.tokens, middle(open.text.len()));
        let other = touching(&next.tokens, middle(next.overlap));
        let shift = (open.text.len() - next.overlap) as u32;
        let shared = &open.tokens[own.clone()];
        let shifted = next.tokens[other.clone()]
            .iter()
            .map(|token| (token.id, token.start + shift, token.end + shift));
        let agree = shifted.eq(shared.iter().map(|token| (token.id, token.start, token.end)));
        // Blanks end a word. Other text without tokens has been deleted, and a word may go on through it.
        let is_blank = |at: u32| b" \t\n\r".contains(&open.text.as_bytes()[at as usize]);
        let is_evidence = !shared.is_empty() || middle(open.text.len()).all(is_blank);
        (agree && is_evidence && !(self.tokenizer.looks_far_ahead() && is_run(shared)))
            .then_some((own.start, other.start))
    }
}

/// Whether an excerpt ends in a run of blanks of which no token is `done`. A pattern such as `\s*\n` or ` +$` cuts at
/// the start of a run by how that ends, and the tokens in between need not show it.
fn has_open_blanks(open: &Excerpt, done: usize) -> bool {
    let start = open.text.trim_end().len();
    let is_settled = open.tokens[..done].last().is_some_and(|last| last.end as usize > start);
    open.text.len() - start >= OVERLAP / 3 && !is_settled
}

fn ids_of(tokens: &[Token]) -> impl Iterator<Item = u32> {
    tokens.iter().map(|token| token.id)
}

/// The indices of the tokens that have any of these bytes.
fn touching(tokens: &[Token], bytes: Range<u32>) -> Range<usize> {
    let start = tokens.iter().take_while(|token| token.end <= bytes.start).count();
    start..start + tokens[start..].iter().take_while(|token| token.start < bytes.end).count()
}

/// Whether tokens repeat with a short period.
fn is_run(tokens: &[Token]) -> bool {
    let has_period =
        |period: usize| ids_of(&tokens[period..]).zip(ids_of(tokens)).all(|(a, b)| a == b);
    (1..=tokens.len() / 2).any(has_period)
}
