//! What a manifest says, and which of that is possible.

use crate::block::Context;
use crate::input::StoredSettings;
use crate::text::{
    Alphabet, Contents, DocumentTable, MAX_TEXT, Normalization, Starts, StoredFields,
    StoredTokenizer, TextLayout, Vocabulary,
};
use crate::tree::{BranchSize, Dimensions, LeafFormat};

/// Far above the height of 2^40 keys in the smallest blocks.
pub const MAX_HEIGHT: u32 = 40;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Manifest {
    pub block_size: u64,
    pub ignore_case: bool,
    pub starts: Starts,
    pub normalization: Option<Normalization>,
    /// If it has them, its starts are theirs.
    pub tokens: Option<Tokens>,
    /// Ids are never used twice, so a reader cannot mistake a new segment for one that is gone.
    pub last_id: u64,
    /// In the order of their documents.
    pub segments: Vec<SegmentEntry>,
    /// A dictionary's own fields. It has no entries, and lives in the segment folder `last_id`.
    pub dictionary: Option<Vec<u64>>,
    /// How the build read its files. `None` if it read none, or is older than format version 3.
    pub input: Option<StoredSettings>,
    pub file: ManifestFile,
}

/// The file that a manifest was read from, or written to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ManifestFile {
    pub version: u32,
    pub bytes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SegmentEntry {
    pub id: u64,
    pub contents: Contents,
    pub tree: Dimensions,
    pub text: TextLayout,
    pub branches: BranchSize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tokens {
    pub vocabulary: Vocabulary,
    pub tokenizer: Option<StoredTokenizer>,
}

impl Tokens {
    /// What two indexes must share for their ids to mean the same.
    pub fn identity(self) -> (Vocabulary, Option<u64>) {
        (self.vocabulary, self.tokenizer.map(|stored| stored.hash))
    }

    fn is_possible(self, last_id: u64) -> bool {
        self.vocabulary.size <= Alphabet::Ids32.size()
            && self.tokenizer.is_none_or(|stored| stored.id <= last_id && stored.is_possible())
    }
}

impl SegmentEntry {
    /// The version of the format that the segment's files have.
    pub fn version(&self) -> u32 {
        if self.text == TextLayout::Plain { 1 } else { 2 }
    }

    pub fn leaf_format(&self) -> LeafFormat {
        if self.version() == 1 { LeafFormat::Bytes } else { LeafFormat::Compact }
    }
}

impl Manifest {
    /// Whether patterns are folded to upper case.
    pub fn folds_case(&self) -> bool {
        let contents = || self.segments.iter().map(|entry| entry.contents);
        let has_other_text =
            contents().any(|contents| !contents.is_sequences && contents.text_bytes > 0);
        self.ignore_case || (contents().any(|contents| contents.is_sequences) && !has_other_text)
    }

    pub fn alphabet(&self) -> Alphabet {
        self.tokens.map(|tokens| tokens.vocabulary.alphabet).unwrap_or_default()
    }

    pub fn tokenizer(&self) -> Option<StoredTokenizer> {
        self.tokens?.tokenizer
    }

    /// The segment folders in use.
    pub fn live_ids(&self) -> Vec<u64> {
        self.segments
            .iter()
            .map(|entry| entry.id)
            .chain(self.tokenizer().map(|stored| stored.id))
            .chain(self.dictionary.as_ref().map(|_| self.last_id))
            .collect()
    }

    /// The size of all files of an index.
    pub fn index_bytes(&self) -> u64 {
        let blocks = |entry: &SegmentEntry| {
            let size = self.block_size as usize;
            let [table, names] = DocumentTable::blocks(entry.contents, size);
            let [fields, field_ends] = StoredFields::blocks(entry.contents, size);
            entry.tree.blocks
                + entry.text.blocks(entry.contents, size)
                + table
                + names
                + fields
                + field_ends
                + entry.branches.blocks(size)
        };
        let tokenizer = self.tokenizer().map(|stored| stored.blocks(self.block_size as usize));
        let bytes = self
            .segments
            .iter()
            .map(blocks)
            .chain(tokenizer)
            .map(|blocks| blocks * self.block_size);
        bytes.fold(self.file.bytes as u64, u64::saturating_add)
    }

    pub(super) fn is_possible(&self) -> bool {
        let possible = |&SegmentEntry { id, contents, tree, text, branches }: &SegmentEntry| {
            let is_empty = contents.text_bytes == 0;
            let text_blocks = text.blocks(contents, self.block_size as usize);
            let has_its_keys = match self.starts {
                Starts::Bytes => tree.keys == contents.text_bytes,
                Starts::Words => tree.keys <= contents.text_bytes && text != TextLayout::Plain,
                Starts::Tokens => {
                    contents.alphabet.bytes_of(tree.keys) == contents.text_bytes
                        && text != TextLayout::Plain
                        && !contents.is_sequences
                }
            };
            [
                contents.documents,
                contents.text_bytes,
                contents.name_bytes >> 16,
                contents.field_bytes >> 16,
                tree.blocks,
                text_blocks,
                branches.nodes,
                branches.list_bytes >> 4,
            ]
            .iter()
            .all(|&size| size <= MAX_TEXT)
                && id <= self.last_id
                && tree.height <= MAX_HEIGHT
                && tree.leaves <= tree.blocks
                && [tree.leaves == 0, tree.height == 0] == [tree.keys == 0; 2]
                && has_its_keys
                && (text_blocks == 0) == is_empty
                && (is_empty || contents.documents > 0)
        };
        Context::is_block_size(self.block_size)
            && self.last_id <= MAX_TEXT
            && (self.starts == Starts::Tokens) == self.tokens.is_some()
            && self.tokens.is_none_or(|tokens| {
                tokens.is_possible(self.last_id)
                    && !self.ignore_case
                    && self.normalization.is_none()
            })
            && self.segments.iter().all(possible)
    }
}
