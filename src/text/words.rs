//! Where words start. The rule is part of the format, and depends on two characters alone.
//!
//! A byte that is not UTF-8 counts as a letter: it is one of a legacy code page, or the rest of a
//! character that was cut.

use super::word_table::EDGES;
use std::ops::RangeInclusive;

/// The bytes of the longest character.
pub const CHARACTER_BYTES: usize = 4;

/// The scripts that are written without spaces.
const UNSPACED: [RangeInclusive<u32>; 19] = [
    0x0e00..=0x109f,   // Thai, Lao, Tibetan, Myanmar
    0x1780..=0x17ff,   // Khmer
    0x1950..=0x19df,   // Tai Le, New Tai Lue
    0x1a20..=0x1aaf,   // Tai Tham
    0x1b00..=0x1b7f,   // Balinese
    0x3005..=0x312f,   // ideographic marks, Hiragana, Katakana, Bopomofo
    0x31a0..=0x31ff,   // more Bopomofo and Katakana
    0x3400..=0x9fff,   // Han
    0xa000..=0xa48f,   // Yi
    0xa980..=0xa9ff,   // Javanese, more Myanmar
    0xaa60..=0xaadf,   // more Myanmar, Tai Viet
    0xf900..=0xfaff,   // Han for compatibility
    0xff66..=0xff9f,   // half-width Katakana
    0x116d0..=0x1174f, // more Myanmar, Ahom
    0x16fe0..=0x18dff, // Tangut, Khitan
    0x1aff0..=0x1b16f, // more Kana
    0x1b170..=0x1b2ff, // Nüshu
    0x20000..=0x2ffff, // more Han
    0x30000..=0x3ffff, // more Han
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Character {
    /// Not part of any word.
    Other,
    /// Part of a run that is one word.
    Letter,
    /// A word on its own.
    Unspaced,
}

const ASCII: [Character; 128] = {
    let mut kinds = [Character::Other; 128];
    let mut byte = 0;
    while byte < 128 {
        if (byte as u8).is_ascii_alphanumeric() || byte as u8 == b'_' {
            kinds[byte] = Character::Letter;
        }
        byte += 1;
    }
    kinds
};

impl Character {
    pub fn of(character: char) -> Character {
        let code = u32::from(character);
        if EDGES.partition_point(|&edge| edge <= code) % 2 == 0 {
            Character::Other
        } else if UNSPACED.iter().any(|script| script.contains(&code)) {
            Character::Unspaced
        } else {
            Character::Letter
        }
    }

    /// The first character of `bytes`, which are not empty, and its length.
    #[inline(always)]
    pub fn first_of(bytes: &[u8]) -> (Character, usize) {
        match ASCII.get(usize::from(bytes[0])) {
            Some(&kind) => (kind, 1),
            None => Character::decode(&bytes[..bytes.len().min(CHARACTER_BYTES)]),
        }
    }

    #[inline(never)]
    fn decode(bytes: &[u8]) -> (Character, usize) {
        let first = bytes.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
        first.map_or((Character::Letter, 1), |first| (Character::of(first), first.len_utf8()))
    }

    /// Whether a word starts here. A document's first character follows an `Other`.
    #[inline(always)]
    pub fn starts_word_after(self, before: Character) -> bool {
        self != Character::Other && (self, before) != (Character::Letter, Character::Letter)
    }
}

/// Whether a word starts at `at`. `bytes` have a whole character on each side of that, or else the document ends.
pub fn starts_word_at(bytes: &[u8], at: usize) -> bool {
    // No character starts within another, so a reading from a few bytes before is in step by then.
    let mut next = at.saturating_sub(CHARACTER_BYTES);
    let mut before = Character::Other;
    while next < at {
        let (character, len) = Character::first_of(&bytes[next..]);
        (before, next) = (character, next + len);
    }
    next == at && Character::first_of(&bytes[at..]).0.starts_word_after(before)
}

/// Where the first word of `bytes` starts.
pub fn first_word(bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    while at < bytes.len() {
        match Character::first_of(&bytes[at..]) {
            (Character::Other, len) => at += len,
            _ => return Some(at),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_frozen_and_agrees_with_the_short_cut() {
        assert_eq!(crc32fast::hash(&EDGES.map(u32::to_le_bytes).concat()), 0x4b513424);
        assert!((0..128).all(|byte| ASCII[usize::from(byte)] == Character::of(byte.into())));
    }
}
