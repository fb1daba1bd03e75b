//! The manifest: the one file that says what an index or a dictionary consists of.

use super::layout::{LOCK_NAME, MANIFEST_NAME, SEGMENT_PREFIX};
use crate::block::{Context, names, small};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use crate::text::{
    Alphabet, Contents, DocumentTable, MAX_TEXT, Normalization, Starts, StoredFields,
    StoredTokenizer, TextLayout, Vocabulary,
};
use crate::tree::{BranchSize, Dimensions, LeafFormat};
use byteorder::{LittleEndian, ReadBytesExt};
use std::io;
use std::path::Path;

/// The newest that is read. A manifest has the oldest version that can describe it.
const FORMAT_VERSION: u32 = 2;

const MAGIC: &[u8] = b"sbtree\0\0";
const IGNORE_CASE: u32 = 1;
const DICTIONARY: u32 = 2;
/// Two bits of the flags say which suffixes are keys.
const STARTS_SHIFT: u32 = 2;
const STARTS: [Starts; 3] = [Starts::Bytes, Starts::Words, Starts::Tokens];
/// The next two give the normal form of text and patterns.
const NORMALIZATION_SHIFT: u32 = 4;
const NORMALIZATIONS: [Option<Normalization>; 3] =
    [None, Some(Normalization::Nfc), Some(Normalization::Nfkc)];
/// The words of a segment in each version. A newer one only adds some.
const SEGMENT_WORDS: [usize; 2] = [9, 13];
/// Those of a token index have two more.
const TOKEN_SEGMENT_WORDS: usize = 15;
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

    fn encode(self) -> Vec<u64> {
        let tokenizer =
            self.tokenizer.map(|own| [own.id, own.packed_bytes, own.table_bytes, own.hash]);
        [self.vocabulary.size].into_iter().chain(tokenizer.into_iter().flatten()).collect()
    }

    fn decode(words: &[u64]) -> Option<Tokens> {
        let (&size, rest) = words.split_first()?;
        let tokenizer = |&[id, packed_bytes, table_bytes, hash]: &[u64; 4]| StoredTokenizer {
            id,
            packed_bytes,
            table_bytes,
            hash,
        };
        Some(Tokens {
            vocabulary: Vocabulary::of_size(size),
            tokenizer: rest.first_chunk().map(tokenizer),
        })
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

    fn encode(&self) -> [u64; TOKEN_SEGMENT_WORDS] {
        let SegmentEntry { id, contents, tree, text, branches } = *self;
        let text_blocks = if let TextLayout::Packed { blocks } = text { blocks } else { 0 };
        [
            id,
            contents.documents,
            contents.text_bytes,
            contents.name_bytes,
            tree.blocks,
            tree.leaves,
            tree.height.into(),
            contents.fingerprint,
            contents.is_sequences.into(),
            self.version().into(),
            tree.keys,
            text_blocks,
            contents.field_bytes,
            branches.nodes,
            branches.list_bytes,
        ]
    }

    /// From the words of either version.
    fn decode(words: &[u64], alphabet: Alphabet) -> Option<SegmentEntry> {
        let (
            &[id, documents, text_bytes, name_bytes, blocks, leaves, height, fingerprint, kind],
            added,
        ) = words.split_first_chunk()?;
        let (keys, text, field_bytes) = match *added {
            [2, keys, blocks, field_bytes, ..] => {
                (keys, TextLayout::Packed { blocks }, field_bytes)
            }
            _ => (text_bytes, TextLayout::Plain, 0),
        };
        let branches = match *added {
            [_, _, _, _, nodes, list_bytes] => BranchSize { nodes, list_bytes },
            _ => BranchSize::default(),
        };
        let contents = Contents {
            alphabet,
            documents,
            text_bytes,
            name_bytes,
            field_bytes,
            fingerprint,
            is_sequences: kind == 1,
        };
        Some(SegmentEntry {
            id,
            contents,
            tree: Dimensions { keys, blocks, leaves, height: height as u32 },
            text,
            branches,
        })
    }
}

/// Tells a manifest whose first bytes are damaged from a stranger's file of that name.
fn has_segment(index: &Path) -> bool {
    names::entries(index).any(|entry| {
        let has = |name: &str| entry.path().join(name).is_file();
        let has_files =
            ["text", "documents", "names", "tree"].into_iter().all(has) || has("blocks");
        entry.file_name().to_string_lossy().starts_with(SEGMENT_PREFIX) && has_files
    })
}

/// The bytes of the manifest in `index`, if that folder is an index or a dictionary.
pub fn read_bytes(index: &Path) -> Result<Vec<u8>> {
    let not_an_index =
        |detail| Error::from(ErrorKind::NotAnIndex { path: index.to_owned(), detail });
    let path = index.join(MANIFEST_NAME);
    match small::read(&path) {
        Ok(bytes) if bytes.starts_with(MAGIC) || has_segment(index) => Ok(bytes),
        Ok(_) => Err(not_an_index("its manifest is another program's")),
        Err(_) if !index.exists() => Err(not_an_index("there is no such folder")),
        Err(_) if !index.is_dir() => Err(not_an_index("it is a file, and an index is a folder")),
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(Error::io("read", path, error))
        }
        Err(_) if index.join(LOCK_NAME).exists() => {
            Err(not_an_index("its build has not finished (the same command resumes it)"))
        }
        Err(_) => Err(not_an_index("it has no manifest")),
    }
}

impl Manifest {
    /// Reads the manifest in `folder`. The read is for the caller to [count](Manifest::count_read).
    pub fn read(folder: &Path) -> Result<Manifest> {
        Manifest::decode(&read_bytes(folder)?, folder)
    }

    /// As [`Manifest::read`], refusing a dictionary.
    pub fn read_index(folder: &Path) -> Result<Manifest> {
        let detail = "it is a dictionary, which 'sbtree dict' works on";
        Some(Manifest::read(folder)?)
            .filter(|read| read.dictionary.is_none())
            .ok_or_else(|| ErrorKind::NotAnIndex { path: folder.to_owned(), detail }.into())
    }

    pub fn count_read(&self, context: &Context, folder: &Path) {
        small::count_read(context, &folder.join(MANIFEST_NAME), &self.encode());
    }

    /// A context with this manifest's B, in which its read is counted.
    pub fn context(&self, options: &Options, folder: &Path) -> Result<Context> {
        let context = Context::new(&options.clone().block_size(self.block_size), folder)?;
        context.check_tmp_dir()?;
        self.count_read(&context, folder);
        Ok(context)
    }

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

    fn segment_words(&self, version: u32) -> usize {
        if self.tokens.is_some() {
            TOKEN_SEGMENT_WORDS
        } else {
            SEGMENT_WORDS[usize::from(version > 1)]
        }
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
        bytes.fold(self.encode().len() as u64, u64::saturating_add)
    }

    pub fn version(&self) -> u32 {
        self.segments.iter().map(SegmentEntry::version).max().unwrap_or(1)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut words = self.dictionary.clone().unwrap_or_default();
        let version = self.version();
        if version > 1 {
            let of_the_whole = self.tokens.map(Tokens::encode).unwrap_or_default();
            words.push(of_the_whole.len() as u64);
            words.extend(of_the_whole);
        }
        for entry in &self.segments {
            words.extend(&entry.encode()[..self.segment_words(version)]);
        }
        let starts = STARTS.iter().position(|&starts| starts == self.starts).unwrap_or(0) as u32;
        let normalization =
            NORMALIZATIONS.iter().position(|&form| form == self.normalization).unwrap_or(0) as u32;
        let flags = IGNORE_CASE * u32::from(self.ignore_case)
            + DICTIONARY * u32::from(self.dictionary.is_some())
            + (starts << STARTS_SHIFT)
            + (normalization << NORMALIZATION_SHIFT);
        let mut bytes = MAGIC.to_vec();
        bytes.extend(
            [version, self.block_size as u32, flags, words.len() as u32]
                .into_iter()
                .flat_map(u32::to_le_bytes),
        );
        bytes.extend(std::iter::once(self.last_id).chain(words).flat_map(u64::to_le_bytes));
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Decodes the result of [`read_bytes`] for the folder `index`.
    pub fn decode(bytes: &[u8], index: &Path) -> Result<Manifest> {
        let damaged = |detail| Error::damaged(&index.join(MANIFEST_NAME), detail);
        let mut fields = bytes.get(MAGIC.len()..).unwrap_or_default();
        let found = fields.read_u32::<LittleEndian>().map_err(|_| damaged("it is cut short"))?;
        if found > FORMAT_VERSION && bytes.starts_with(MAGIC) {
            let path = index.join(MANIFEST_NAME);
            let supported = FORMAT_VERSION;
            return Err(ErrorKind::UnsupportedVersion { path, found, supported }.into());
        }
        let (body, checksum) = bytes.split_at(bytes.len() - 4);
        if crc32fast::hash(body).to_le_bytes() != checksum {
            return Err(damaged("it fails its checksum"));
        }
        // Encoding it again finds unknown flags, a wrong version and bytes left over.
        let manifest = Manifest::read_fields(found, fields)
            .ok()
            .filter(|read| read.is_possible() && read.encode() == bytes);
        manifest.ok_or_else(|| {
            damaged("it describes an impossible index, or one that needs a newer sbtree")
        })
    }

    fn read_fields(version: u32, mut fields: &[u8]) -> io::Result<Manifest> {
        let mut header = [0; 3];
        fields.read_u32_into::<LittleEndian>(&mut header)?;
        let [block_size, flags, count] = header;
        let last_id = fields.read_u64::<LittleEndian>()?;
        let words = (0..count)
            .map(|_| fields.read_u64::<LittleEndian>())
            .collect::<io::Result<Vec<_>>>()?;
        let manifest = Manifest {
            block_size: block_size.into(),
            ignore_case: flags & IGNORE_CASE != 0,
            starts: STARTS[(flags >> STARTS_SHIFT & 3) as usize % STARTS.len()],
            normalization: NORMALIZATIONS
                [(flags >> NORMALIZATION_SHIFT) as usize % NORMALIZATIONS.len()],
            last_id,
            ..Manifest::default()
        };
        if flags & DICTIONARY != 0 {
            return Ok(Manifest { dictionary: Some(words), ..manifest });
        }
        let (of_the_whole, entries) = match words.split_first() {
            Some((&count, rest)) if version > 1 => {
                rest.split_at_checked(count as usize).unwrap_or_default()
            }
            _ => (&[][..], &words[..]),
        };
        let manifest = Manifest { tokens: Tokens::decode(of_the_whole), ..manifest };
        let entries = entries.chunks(manifest.segment_words(version));
        let segments =
            entries.filter_map(|words| SegmentEntry::decode(words, manifest.alphabet())).collect();
        Ok(Manifest { segments, ..manifest })
    }

    fn is_possible(&self) -> bool {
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
            && (self.version() > 1
                || (self.starts == Starts::Bytes && self.normalization.is_none()))
            && (self.starts == Starts::Tokens) == self.tokens.is_some()
            && self.tokens.is_none_or(|tokens| {
                tokens.is_possible(self.last_id)
                    && !self.ignore_case
                    && self.normalization.is_none()
            })
            && self.segments.iter().all(possible)
    }
}
