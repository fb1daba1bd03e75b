//! What a text's symbols are.
//!
//! An id is stored with its highest byte first, so strings of ids sort and compare as their bytes do,
//! and the tree need not know of them. Positions and lengths count bytes until a caller sees them.

use crate::bits::from_big_endian;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Alphabet {
    #[default]
    Bytes,
    Ids16,
    Ids32,
}

impl Alphabet {
    /// The narrowest for ids below `size`.
    pub fn for_ids_below(size: u64) -> Alphabet {
        if size <= Alphabet::Ids16.size() { Alphabet::Ids16 } else { Alphabet::Ids32 }
    }

    /// The logarithm of the width.
    #[inline(always)]
    pub fn shift(self) -> u32 {
        self as u32
    }

    /// The bytes of a symbol.
    #[inline(always)]
    pub fn width(self) -> usize {
        1 << self.shift()
    }

    /// The number of different symbols.
    pub fn size(self) -> u64 {
        1 << (8 * self.width())
    }

    pub fn is_tokens(self) -> bool {
        self != Alphabet::Bytes
    }

    /// What its symbols are called in a message.
    pub fn unit(self) -> &'static str {
        if self.is_tokens() { "tokens" } else { "bytes" }
    }

    /// The whole symbols in so many bytes.
    #[inline(always)]
    pub fn symbols_in(self, bytes: u64) -> u64 {
        bytes >> self.shift()
    }

    #[inline(always)]
    pub fn bytes_of(self, symbols: u64) -> u64 {
        symbols.saturating_mul(self.width() as u64)
    }

    /// Appends symbols, which are all below the size, as they are stored.
    #[inline]
    pub fn store(self, symbols: &[u32], out: &mut Vec<u8>) {
        let symbols = symbols.iter().copied();
        match self {
            Alphabet::Bytes => out.extend(symbols.map(|byte| byte as u8)),
            Alphabet::Ids16 => out.extend(symbols.flat_map(|id| (id as u16).to_be_bytes())),
            Alphabet::Ids32 => out.extend(symbols.flat_map(u32::to_be_bytes)),
        }
    }

    pub fn load(self, stored: &[u8]) -> impl Iterator<Item = u32> {
        stored.chunks_exact(self.width()).map(|symbol| from_big_endian(symbol) as u32)
    }
}

/// The ids that a token index takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vocabulary {
    pub alphabet: Alphabet,
    /// All are below this.
    pub size: u64,
}

impl Vocabulary {
    pub fn of_size(size: u64) -> Vocabulary {
        Vocabulary { alphabet: Alphabet::for_ids_below(size), size }
    }

    /// Appends ids as they are stored. The error says which is not in it.
    pub fn store(self, ids: &[u32], out: &mut Vec<u8>) -> Result<(), String> {
        self.check(ids).map(|()| self.alphabet.store(ids, out))
    }

    pub fn check(self, ids: &[u32]) -> Result<(), String> {
        match ids.iter().copied().max().filter(|&id| u64::from(id) >= self.size) {
            Some(id) => Err(format!(
                "the id {id} is outside the vocabulary, whose ids are below {}",
                self.size
            )),
            None => Ok(()),
        }
    }
}
