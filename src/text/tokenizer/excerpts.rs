//! Cutting a stream of text into excerpts, each of which starts with the end of the one before.

use super::Tokenizer;
use super::model::Token;
use std::borrow::Cow;

/// The new bytes in an excerpt.
pub const EXCERPT_BYTES: usize = 8 << 10;
pub const OVERLAP: usize = 768;

pub struct Excerpt {
    pub(super) text: String,
    /// The bytes that the one before has too.
    pub(super) overlap: usize,
    pub(super) is_last: bool,
    /// Empty until it is encoded.
    pub(super) tokens: Vec<Token>,
}

impl Excerpt {
    pub fn len(&self) -> usize {
        self.text.len()
    }

    pub fn encode(&mut self, tokenizer: &Tokenizer) -> Result<(), String> {
        let is_whole = self.overlap == 0 && self.is_last;
        tokenizer.encode(&self.text, !is_whole).map(|tokens| self.tokens = tokens)
    }
}

#[derive(Default)]
pub struct Excerpter {
    waiting: Vec<u8>,
    overlap: String,
    /// Whether bytes that are not UTF-8 have become U+FFFD.
    pub has_replaced: bool,
}

impl Excerpter {
    /// Takes from `bytes` until an excerpt is full.
    pub fn push(&mut self, bytes: &mut &[u8]) -> Option<Excerpt> {
        let wanted = EXCERPT_BYTES + 1 - self.waiting.len();
        let (now, later) = bytes.split_at(wanted.min(bytes.len()));
        self.waiting.extend(now);
        *bytes = later;
        if self.waiting.len() <= EXCERPT_BYTES {
            return None;
        }
        let starts_character = |&at: &usize| self.waiting[at] & 0xc0 != 0x80;
        let end = (EXCERPT_BYTES - 3..=EXCERPT_BYTES).rfind(starts_character);
        Some(self.cut(end.unwrap_or(EXCERPT_BYTES), false))
    }

    /// The rest of the text. The next bytes start another.
    pub fn finish(&mut self) -> Excerpt {
        self.cut(self.waiting.len(), true)
    }

    fn cut(&mut self, len: usize, is_last: bool) -> Excerpt {
        let new = String::from_utf8_lossy(&self.waiting[..len]);
        self.has_replaced |= matches!(new, Cow::Owned(_));
        let overlap = self.overlap.len();
        let text = std::mem::take(&mut self.overlap) + &new;
        self.waiting.drain(..len);
        if !is_last {
            let start = (0..=text.len() - OVERLAP).rfind(|&at| text.is_char_boundary(at));
            self.overlap.push_str(&text[start.unwrap_or(0)..]);
        }
        Excerpt { text, overlap, is_last, tokens: Vec::new() }
    }
}
