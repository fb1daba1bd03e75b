//! Which suffixes of a text are keys, and the scan that finds them.

use super::words::{CHARACTER_BYTES, Character};
use super::{Alphabet, Census, Text, TextCursor, Window};
use crate::block::Context;
use crate::error::Result;
use crate::parse::choices;

/// Where a match may begin, and so which suffixes an index holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Starts {
    /// Anywhere.
    #[default]
    Bytes,
    /// Never inside a word: `he` is found in `hello`, and not in `the`. A word is a run of letters,
    /// digits, marks and connectors, or one character of a script that is written without spaces.
    /// The index is then about as large as the text.
    Words,
    /// At each token: the index holds ids, and its offsets and lengths count those. It follows from a
    /// [tokenizer](crate::IndexBuilder::tokenizer), or from input that is ids already.
    Tokens,
}

choices!(Starts { Bytes: "bytes", Words: "words", Tokens: "tokens" });

/// Past this many bytes without a word start, the next character is an anchor all the same.
const STRIDE: usize = 16;
/// The bytes from an anchor that decide where the next one is.
pub const ANCHOR_REACH: usize = STRIDE + 2 * CHARACTER_BYTES - 1;

/// A word start, a document's start, or a stepping stone on a long way between two of those.
///
/// Two anchors with the same [`ANCHOR_REACH`] bytes have their next anchors equally far on. That lets
/// the anchors' suffixes be sorted without any others.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub position: u64,
    pub starts_word: bool,
}

pub struct Anchors<'a> {
    cursor: TextCursor<'a>,
    len: u64,
    next: u64,
    /// The character before `next`.
    before: Character,
}

impl<'a> Anchors<'a> {
    pub fn new(context: &Context, text: &'a dyn Text) -> Result<Anchors<'a>> {
        Ok(Anchors {
            cursor: TextCursor::new(context, text)?,
            len: text.len(),
            next: 0,
            before: Character::Other,
        })
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<Anchor>> {
        let position = self.next;
        if position == self.len {
            return Ok(None);
        }
        let (window, index) = self.cursor.at(position)?;
        let bytes = &window.symbols()[index..][..window.remaining(index, ANCHOR_REACH + 1)];
        let (mut last, mut passed) = Character::first_of(bytes);
        let starts_word = last.starts_word_after(self.before);
        while passed < bytes.len().min(STRIDE) {
            let (character, len) = Character::first_of(&bytes[passed..]);
            if character.starts_word_after(last) {
                break;
            }
            last = character;
            passed += len;
        }
        self.before = if passed == bytes.len() { Character::Other } else { last };
        self.next += passed as u64;
        Ok(Some(Anchor { position, starts_word }))
    }

    /// A window with the suffix of the anchor that was given last, and its index there.
    #[inline]
    pub fn window_at(&mut self, anchor: Anchor) -> Result<(&Window, usize)> {
        self.cursor.at(anchor.position)
    }
}

/// The positions of a text's keys, in order.
pub enum KeyPositions<'a> {
    All { symbols: std::ops::Range<u64>, alphabet: Alphabet },
    Words(Box<Anchors<'a>>),
}

impl<'a> KeyPositions<'a> {
    pub fn new(context: &Context, text: &'a dyn Text, starts: Starts) -> Result<KeyPositions<'a>> {
        Ok(match starts {
            Starts::Bytes | Starts::Tokens => {
                let alphabet = text.alphabet();
                KeyPositions::All { symbols: 0..alphabet.symbols_in(text.len()), alphabet }
            }
            Starts::Words => KeyPositions::Words(Box::new(Anchors::new(context, text)?)),
        })
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<u64>> {
        match self {
            KeyPositions::All { symbols, alphabet } => {
                Ok(symbols.next().map(|symbol| symbol << alphabet.shift()))
            }
            KeyPositions::Words(anchors) => loop {
                match anchors.next()? {
                    Some(anchor) if !anchor.starts_word => {}
                    found => return Ok(found.map(|anchor| anchor.position)),
                }
            },
        }
    }

    pub fn census(mut self) -> Result<Census> {
        if let KeyPositions::All { symbols, alphabet } = &self {
            return Ok(Census::of_all(symbols.end).scaled(alphabet.width() as u64));
        }
        let mut census = Census::default();
        while let Some(position) = self.next()? {
            census.add(position);
        }
        Ok(census)
    }
}
