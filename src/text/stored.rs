//! The text as an index stores it.
//!
//! A block holds bytes, then a bit for each that says whether it ends a document. So a comparison
//! learns where to stop from the block that it reads anyway.

use super::{Contents, Position, Text};
use crate::bits::common_prefix;
use crate::block::{BlockNo, CHECKSUM_BYTES, CheckedFile, Context, HeldBlock, Role, Session};
use crate::error::{Error, Result};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub(super) const FILE_NAME: &str = "text";
pub(super) const SALT: u32 = u32::from_le_bytes(*b"text");

/// The text bytes in a block: eight ninths of the payload, and a multiple of 8.
pub fn bytes_per_block(block_size: usize) -> usize {
    (block_size - CHECKSUM_BYTES) / 9 * 8
}

/// Marks a byte of a block as the last of its document.
pub fn mark_end(block: &mut [u8], per_block: usize, last: usize) {
    block[per_block + last / 8] |= 1 << (last % 8);
}

/// How a pattern relates to a suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison {
    /// The length of their longest common prefix.
    pub matched: usize,
    /// Whether the suffix is the smaller. False where the whole pattern matched.
    pub suffix_is_less: bool,
}

pub struct StoredText {
    file: Arc<CheckedFile>,
    contents: Contents,
    per_block: usize,
    /// Whether sorting and searching see lower-case ASCII letters as upper-case ones.
    fold_case: bool,
}

impl StoredText {
    pub fn open(
        context: &Context,
        folder: &Path,
        contents: Contents,
        fold_case: bool,
    ) -> Result<StoredText> {
        let blocks = StoredText::blocks(contents, context.block_size());
        let file = CheckedFile::open(context, &folder.join(FILE_NAME), SALT, blocks)?;
        Ok(StoredText::new(file, contents, fold_case))
    }

    /// The size of the file.
    pub fn blocks(contents: Contents, block_size: usize) -> u64 {
        contents.text_bytes.div_ceil(bytes_per_block(block_size) as u64)
    }

    pub(super) fn new(file: CheckedFile, contents: Contents, fold_case: bool) -> StoredText {
        let per_block = bytes_per_block(file.block_size());
        StoredText { file: Arc::new(file), contents, per_block, fold_case }
    }

    pub fn contents(&self) -> Contents {
        self.contents
    }

    /// The text blocks of a file that has other blocks too. It can be read only from known positions.
    pub fn within(file: Arc<CheckedFile>) -> StoredText {
        StoredText {
            per_block: bytes_per_block(file.block_size()),
            file,
            contents: Contents::default(),
            fold_case: false,
        }
    }

    /// A salt for the files that are derived from this text, so that they fit no other.
    pub fn salt(&self) -> u32 {
        self.contents.fingerprint as u32
    }

    /// The error for suffixes that cannot be this text's in order.
    pub fn wrongly_sorted(&self, cause: &str) -> Error {
        self.file.damaged(format!(
            "its sorted suffixes fail their last check ({cause}), so they were not published"
        ))
    }

    pub fn file(&self) -> &CheckedFile {
        &self.file
    }

    /// The bytes from `position` to the end of its block or of its document, at most `limit`,
    /// and whether the document ends there.
    fn piece<'h>(
        &self,
        session: &mut Session,
        held: &'h mut HeldBlock,
        position: u64,
        limit: usize,
    ) -> Result<(&'h [u8], bool)> {
        let block = BlockNo(position / self.per_block as u64);
        let (bytes, ends) =
            session.fetch(&self.file, block, Role::Text, held)?.split_at(self.per_block);
        let start = (position % self.per_block as u64) as usize;
        let end = self.per_block.min(start.saturating_add(limit));
        Ok(match first_set_bit(ends, start..end) {
            Some(last) => (&bytes[start..=last], true),
            None => (&bytes[start..end], false),
        })
    }

    /// Compares `pattern` with the suffix at `position`, of which `known` bytes match already.
    /// It reads only the blocks from there to the first difference.
    pub fn compare(
        &self,
        session: &mut Session,
        held: &mut HeldBlock,
        position: Position,
        pattern: &[u8],
        known: usize,
    ) -> Result<Comparison> {
        if known >= pattern.len() {
            return Ok(Comparison { matched: pattern.len(), suffix_is_less: false });
        }
        // The last known byte may end the document, and only its block can tell.
        let mut matched = known.saturating_sub(1);
        loop {
            let rest = &pattern[matched..];
            let (bytes, ended) =
                self.piece(session, held, position.0 + matched as u64, rest.len())?;
            let equal = self.equal_bytes(bytes, rest);
            matched += equal;
            if equal < bytes.len() {
                return Ok(Comparison {
                    matched,
                    suffix_is_less: self.fold(bytes[equal]) < rest[equal],
                });
            }
            if ended || matched == pattern.len() {
                return Ok(Comparison { matched, suffix_is_less: matched < pattern.len() });
            }
        }
    }

    fn fold(&self, byte: u8) -> u8 {
        if self.fold_case { byte.to_ascii_uppercase() } else { byte }
    }

    fn equal_bytes(&self, stored: &[u8], pattern: &[u8]) -> usize {
        match self.fold_case {
            false => common_prefix(stored, pattern),
            true => stored.iter().zip(pattern).take_while(|&(&a, &b)| self.fold(a) == b).count(),
        }
    }

    /// How many bytes of `pattern`, wildcards aside, differ from the text at `position`;
    /// `None` if more than `allowed` do, or the document ends first. It jumps from each to the next.
    pub fn mismatches(
        &self,
        session: &mut Session,
        held: &mut HeldBlock,
        position: Position,
        pattern: &[u8],
        is_wildcard: impl Fn(usize) -> bool,
        allowed: u32,
    ) -> Result<Option<u32>> {
        let mut done = 0;
        let mut count = 0;
        while done < pattern.len() {
            let (bytes, ended) =
                self.piece(session, held, position.0 + done as u64, pattern.len() - done)?;
            let mut at = self.equal_bytes(bytes, &pattern[done..]);
            while at < bytes.len() && count <= allowed {
                count += u32::from(!is_wildcard(done + at));
                at += 1 + self.equal_bytes(&bytes[at + 1..], &pattern[done + at + 1..]);
            }
            done += bytes.len();
            if count > allowed || (ended && done < pattern.len()) {
                return Ok(None);
            }
        }
        Ok(Some(count))
    }

    /// Appends a suffix as searches see it, or its first `limit` bytes.
    pub fn append_suffix(
        &self,
        session: &mut Session,
        held: &mut HeldBlock,
        position: u64,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut done = 0;
        let mut ended = false;
        while done < limit && !ended {
            let bytes;
            (bytes, ended) = self.piece(session, held, position + done as u64, limit - done)?;
            out.extend(bytes.iter().map(|&byte| self.fold(byte)));
            done += bytes.len();
        }
        Ok(())
    }

    /// Gives `visit` the stored bytes of a range within one document, a block at a time.
    pub fn extract(
        &self,
        session: &mut Session,
        held: &mut HeldBlock,
        mut range: Range<u64>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while !range.is_empty() {
            let (bytes, _) =
                self.piece(session, held, range.start, (range.end - range.start) as usize)?;
            range.start += bytes.len() as u64;
            visit(bytes)?;
        }
        Ok(())
    }
}

fn first_set_bit(bitmap: &[u8], range: Range<usize>) -> Option<usize> {
    let mut at = range.start;
    while at < range.end {
        let bits = bitmap[at / 8] >> (at % 8);
        if bits != 0 {
            return Some(at + bits.trailing_zeros() as usize).filter(|&bit| bit < range.end);
        }
        at = (at / 8 + 1) * 8;
    }
    None
}

impl Text for StoredText {
    fn len(&self) -> u64 {
        self.contents.text_bytes
    }

    fn documents(&self) -> u64 {
        self.contents.documents
    }

    fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()> {
        let per_block = self.per_block as u64;
        let blocks = start / per_block..(start + symbols.len() as u64).div_ceil(per_block);
        let mut done = 0;
        self.file.scan(blocks, staging, |_, block| {
            let (bytes, bitmap) = block.split_at(self.per_block);
            let from = ((start + done as u64) % per_block) as usize;
            let count = (self.per_block - from).min(symbols.len() - done);
            symbols[done..done + count].copy_from_slice(&bytes[from..from + count]);
            ends[done / 8..][..count.div_ceil(8)]
                .copy_from_slice(&bitmap[from / 8..][..count.div_ceil(8)]);
            done += count;
            Ok(())
        })?;
        if self.fold_case {
            symbols.make_ascii_uppercase();
        }
        Ok(())
    }
}
