//! What a stored text amounts to, and its limits.

use super::Alphabet;

/// The most bytes in one text.
pub const MAX_TEXT: u64 = 1 << 40;

/// The longest pattern, or string of a dictionary: tries hold depths in 32 bits.
pub const MAX_PATTERN: u64 = 1 << 31;

/// The most bytes in a document's name.
pub const MAX_NAME: usize = 64 << 10;

/// The most bytes in the stored fields of a document.
pub const MAX_FIELDS: usize = 1 << 20;

/// What the files of a text hold. Their sizes follow from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Contents {
    pub alphabet: Alphabet,
    pub documents: u64,
    pub text_bytes: u64,
    pub name_bytes: u64,
    pub field_bytes: u64,
    /// A hash of the text and its document ends.
    pub fingerprint: u64,
    /// Whether there are sequences, from FASTA or FASTQ, and no other document has a byte.
    pub is_sequences: bool,
}

impl Contents {
    pub fn symbols(&self) -> u64 {
        self.alphabet.symbols_in(self.text_bytes)
    }

    /// About what the names and the fields take, and the tables that lead to them.
    pub fn table_bytes(&self) -> u64 {
        let entry_bytes = if self.field_bytes > 0 { 24 } else { 16 };
        self.name_bytes + self.field_bytes + entry_bytes * self.documents
    }
}
