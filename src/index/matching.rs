//! What counts as a match beyond the pattern's own bytes: the other strand, and whole words.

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
/// # Ok::<(), sbtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Matching {
    pub(super) both_strands: bool,
    pub(super) whole_words: bool,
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
}

/// The complement of A is U in a pattern that has a U, and T in any other.
pub fn reverse_complement(pattern: &[u8]) -> Vec<u8> {
    const CODES: &[u8] = b"ACGTURYKMBVDHacgturykmbvdh";
    let is_rna = pattern.iter().any(|byte| b"Uu".contains(byte));
    let complements =
        if is_rna { b"UGCAAYRMKVBHDugcaayrmkvbhd" } else { b"TGCAAYRMKVBHDtgcaayrmkvbhd" };
    let complement =
        |byte: &u8| CODES.iter().position(|code| code == byte).map_or(*byte, |at| complements[at]);
    pattern.iter().rev().map(complement).collect()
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
