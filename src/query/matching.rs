//! What counts as a match beyond the pattern's own bytes: the other strand, whole words,
//! mismatches, wildcards and IUPAC codes.

use super::iupac::is_ambiguous;
use crate::text::Character;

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
    pub(super) iupac: bool,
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

    /// Keeps only matches with no word character on either side: a letter, digit, combining mark,
    /// joiner or connector such as `_`, of any script.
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

    /// Lets this byte of a pattern match any byte. Where the index folds patterns, a letter does so
    /// in either case. The reverse complement has its wildcards at the mirrored places, and no others.
    pub fn wildcard(mut self, wildcard: u8) -> Matching {
        self.wildcard = Some(wildcard);
        self
    }

    /// Lets an IUPAC code of a pattern, such as `R` or `N`, match each base that it stands for, and nothing else.
    /// The pattern then matches both DNA and RNA, whether it is spelt with T or with U.
    pub fn iupac(mut self, iupac: bool) -> Matching {
        self.iupac = iupac;
        self
    }

    pub(super) fn is_exact(&self, pattern: &[u8]) -> bool {
        let is_ambiguous_on_a_strand = |&byte: &u8| {
            is_ambiguous(byte) || (self.both_strands && is_ambiguous(complement(byte, false)))
        };
        self.mismatches == 0
            && !(self.iupac && pattern.iter().any(is_ambiguous_on_a_strand))
            && self.wildcard.is_none_or(|wildcard| !pattern.contains(&wildcard))
    }
}

/// The complement of an IUPAC code. Any other byte is its own.
pub fn complement(byte: u8, is_rna: bool) -> u8 {
    const CODES: &[u8] = b"ACGTURYKMBVDHacgturykmbvdh";
    let complements =
        if is_rna { b"UGCAAYRMKVBHDugcaayrmkvbhd" } else { b"TGCAAYRMKVBHDtgcaayrmkvbhd" };
    CODES.iter().position(|&code| code == byte).map_or(byte, |at| complements[at])
}

/// Whether a match between these bytes stands alone. Bytes that are not UTF-8 count as letters:
/// they are those of a legacy code page, or the rest of a character that the match cuts.
pub fn is_whole_word(before: &[u8], after: &[u8]) -> bool {
    let before = String::from_utf8_lossy(before);
    let after = String::from_utf8_lossy(after);
    !before
        .chars()
        .next_back()
        .into_iter()
        .chain(after.chars().next())
        .any(|character| Character::of(character) != Character::Other)
}
