//! A `tokenizer.json`: the user's, and its compressed copy in an index.

use super::Tokenizer;
use crate::block::{CHECKSUM_BYTES, CheckedFile, CheckedWriter, Context, CountedInput, Folder};
use crate::error::{Error, IoContext, Result};
use crate::size::Size;
use std::io::Read;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

const FILE_NAME: &str = "tokenizer";
const LONGEST: u64 = 256 << 20;
const ZSTD_LEVEL: i32 = 3;

pub struct TokenizerFile {
    path: PathBuf,
    json: Vec<u8>,
}

/// What a manifest says of the copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StoredTokenizer {
    /// That of its folder, which it has to itself.
    pub id: u64,
    pub packed_bytes: u64,
    /// The memory that it takes.
    pub table_bytes: u64,
    /// Of the JSON.
    pub hash: u64,
}

impl TokenizerFile {
    pub fn read(context: &Context, path: &Path) -> Result<TokenizerFile> {
        // A model's folder has one.
        let path = if path.is_dir() { path.join("tokenizer.json") } else { path.to_owned() };
        let file = std::fs::File::open(&path).or_cannot("open", &path)?;
        let limit = LONGEST.min(context.memory() as u64);
        let mut json = Vec::new();
        CountedInput::new(context, file.take(limit + 1))
            .read_to_end(&mut json)
            .or_cannot("read", &path)?;
        if json.len() as u64 > limit {
            let detail =
                format!("it is longer than {}, so it is no tokenizer that fits in M", Size(limit));
            return Err(Error::bad_input(&path, None, detail));
        }
        Ok(TokenizerFile { path, json })
    }

    /// The user's file as a new index stores it. Without the feature, `parse` refuses any.
    pub fn translated(self) -> Result<TokenizerFile> {
        #[cfg(feature = "tokenizer")]
        {
            let TokenizerFile { path, mut json } = self;
            match super::translate::translate(&mut json) {
                Ok(()) => Ok(TokenizerFile { path, json }),
                Err(cause) => Err(Error::bad_input(&path, None, cause)),
            }
        }
        #[cfg(not(feature = "tokenizer"))]
        Ok(self)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn hash(&self) -> u64 {
        xxh3_64(&self.json)
    }

    /// The most memory that parsing and using it takes: a fifth more than GPT-2's, BERT's, T5's and XLM-R's do.
    pub fn table_bytes(&self) -> u64 {
        let is_unigram = memchr::memmem::find(&self.json, b"\"unk_id\"").is_some();
        let tables = match is_unigram {
            // Its trie has a hash table for each byte.
            true => 40 * self.json.iter().filter(|byte| !byte.is_ascii_whitespace()).count(),
            false => 260 * (memchr::memchr_iter(b'"', &self.json).count() / 2),
        };
        (tables + 2 * self.json.len()) as u64
    }

    pub fn parse(&self) -> Result<Tokenizer> {
        let json = self.json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.json);
        Tokenizer::parse(json).map_err(|cause| Error::bad_input(&self.path, None, cause))
    }

    pub fn pack(&self) -> Result<PackedTokenizer> {
        let bytes =
            zstd::bulk::compress(&self.json, ZSTD_LEVEL).or_cannot("compress", &self.path)?;
        Ok(PackedTokenizer { bytes, table_bytes: self.table_bytes(), hash: self.hash() })
    }
}

pub struct PackedTokenizer {
    bytes: Vec<u8>,
    table_bytes: u64,
    pub hash: u64,
}

impl PackedTokenizer {
    /// Stores it in `folder`, which has this `id`.
    pub fn store(self, context: &Context, folder: &Path, id: u64) -> Result<StoredTokenizer> {
        let PackedTokenizer { bytes, table_bytes, hash } = self;
        let mut out = CheckedWriter::create(context, &folder.join(FILE_NAME), hash as u32)?;
        out.append(&bytes)?;
        out.finish()?;
        Ok(StoredTokenizer { id, packed_bytes: bytes.len() as u64, table_bytes, hash })
    }
}

impl StoredTokenizer {
    pub fn blocks(&self, block_size: usize) -> u64 {
        self.packed_bytes.div_ceil((block_size - CHECKSUM_BYTES) as u64)
    }

    pub fn is_possible(&self) -> bool {
        (1..=2 * LONGEST).contains(&self.packed_bytes) && self.table_bytes <= 256 * LONGEST
    }

    pub fn open(&self, context: &Context, folder: &Folder) -> Result<CheckedFile> {
        let blocks = self.blocks(context.block_size());
        folder.open(context, FILE_NAME, self.hash as u32, blocks)
    }

    /// Reads the `file` that [`StoredTokenizer::open`] gave for `folder`.
    pub fn read(&self, file: &CheckedFile, folder: &Path) -> Result<TokenizerFile> {
        let mut packed = Vec::new();
        file.scan(0..file.blocks(), &mut vec![0; 4 * file.block_size()], |_, block| {
            packed.extend(&block[..file.payload_bytes()]);
            Ok(())
        })?;
        packed.truncate(self.packed_bytes as usize);
        let mut json = Vec::new();
        let unpacked = zstd::Decoder::new(&packed[..])
            .and_then(|own| own.take(LONGEST).read_to_end(&mut json));
        match unpacked.is_ok() && xxh3_64(&json) == self.hash {
            true => Ok(TokenizerFile { path: folder.join(FILE_NAME), json }),
            false => Err(file.damaged("it is not the tokenizer that the manifest describes")),
        }
    }
}
