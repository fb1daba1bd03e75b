//! What counts as a match beyond the pattern's own bytes: the other strand, whole words,
//! mismatches and wildcards.

use std::ops::Range;

/// Rules for a search. The default is every occurrence of the pattern's bytes.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("index");
/// # sbtree::IndexBuilder::new(&path).documents([("a", "cat concat cat. AACC GGTT")]).build()?;
/// # let index = sbtree::Index::open(&path)?;
/// use sbtree::Matching;
/// assert_eq!(index.search_with("cat", Matching::new().whole_words(true))?.count(), 2);
/// assert_eq!(index.search_with("AAC", Matching::new().both_strands(true))?.count(), 2);
/// assert_eq!(index.search_with("c?t!", Matching::new().wildcard(b'?').mismatches(1))?.count(), 3);
/// # Ok::<(), sbtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Matching {
    pub(super) both_strands: bool,
    pub(super) whole_words: bool,
    pub(super) mismatches: u32,
    pub(super) wildcard: Option<u8>,
}

/// Which way a match reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strand {
    /// The text has the pattern.
    Forward,
    /// The text has the pattern's reverse complement.
    Reverse,
}

impl Matching {
    /// The default rules.
    pub fn new() -> Matching {
        Matching::default()
    }

    /// Also matches the reverse complement, in IUPAC codes. A pattern that is its own reverse
    /// complement matches once at each place.
    pub fn both_strands(mut self, both_strands: bool) -> Matching {
        self.both_strands = both_strands;
        self
    }

    /// Keeps only matches with no letter, digit or underscore, of any script, on either side.
    /// This looks at each occurrence, so a count costs as much as listing them.
    pub fn whole_words(mut self, whole_words: bool) -> Matching {
        self.whole_words = whole_words;
        self
    }

    /// Lets up to this many bytes differ. The pattern is cut into one piece more, of which one must
    /// match exactly, and every occurrence of a piece is checked: short pieces make a search slow.
    pub fn mismatches(mut self, mismatches: u32) -> Matching {
        self.mismatches = mismatches;
        self
    }

    /// Lets this byte of a pattern match any byte.
    pub fn wildcard(mut self, wildcard: u8) -> Matching {
        self.wildcard = Some(wildcard);
        self
    }

    pub(super) fn is_exact(&self, pattern: &[u8]) -> bool {
        self.mismatches == 0 && self.wildcard.is_none_or(|wildcard| !pattern.contains(&wildcard))
    }

    /// Ranges of `pattern` of which every match has at least one exactly. The bytes that are not
    /// wildcards are shared among the pieces, and each piece gives its longest run of them.
    /// If all may differ, the one range is empty.
    pub(super) fn seeds(&self, pattern: &[u8]) -> Vec<Range<usize>> {
        let fixed = || (0..pattern.len()).filter(|&at| Some(pattern[at]) != self.wildcard);
        let (count, pieces) = (fixed().count(), self.mismatches as usize + 1);
        let mut seeds = vec![0..0; if count < pieces { 1 } else { pieces }];
        let (mut run, mut run_piece) = (0..0, 0);
        for (index, at) in fixed().enumerate().filter(|_| count >= pieces) {
            let piece = index * pieces / count;
            run = if run.end == at && run_piece == piece { run.start..at + 1 } else { at..at + 1 };
            run_piece = piece;
            if run.len() > seeds[piece].len() {
                seeds[piece] = run.clone();
            }
        }
        seeds
    }

    /// The complement of A is U in a pattern that has a U, and T in any other.
    pub(super) fn reverse_complement(&self, pattern: &[u8]) -> Vec<u8> {
        let is_rna = pattern.iter().any(|byte| b"Uu".contains(byte));
        pattern
            .iter()
            .rev()
            .map(|&byte| if Some(byte) == self.wildcard { byte } else { complement(byte, is_rna) })
            .collect()
    }
}

/// The complement of an IUPAC code. Any other byte is its own.
pub fn complement(byte: u8, is_rna: bool) -> u8 {
    const CODES: &[u8] = b"ACGTURYKMBVDHacgturykmbvdh";
    let complements =
        if is_rna { b"UGCAAYRMKVBHDugcaayrmkvbhd" } else { b"TGCAAYRMKVBHDtgcaayrmkvbhd" };
    CODES.iter().position(|&code| code == byte).map_or(byte, |at| complements[at])
}

/// The bytes of the longest character.
pub const CHARACTER_BYTES: u64 = 4;

/// Whether a match between these bytes stands alone. Bytes that are not UTF-8 count as letters:
/// they are those of a legacy code page, or the rest of a character that the match cuts.
pub fn is_whole_word(before: &[u8], after: &[u8]) -> bool {
    let is_word = |character: char| {
        let is_accent = ('\u{300}'..='\u{36f}').contains(&character);
        character.is_alphanumeric()
            || is_accent
            || matches!(character, '_' | char::REPLACEMENT_CHARACTER)
    };
    let (before, after) = (String::from_utf8_lossy(before), String::from_utf8_lossy(after));
    !before.chars().next_back().is_some_and(is_word) && !after.chars().next().is_some_and(is_word)
}
