//! Text in blocks, uncompressed: a build's working copy, a dictionary's strings, and the text of
//! format version 1.
//!
//! A block holds bytes, then a bit for each that says whether it ends a document.

use super::piece::Piece;
use crate::bits::set_bit;
use crate::block::{BlockNo, CHECKSUM_BYTES, CheckedFile, HeldBlock, Role, Round, Session};
use crate::error::Result;
use std::sync::Arc;

pub const SALT: u32 = u32::from_le_bytes(*b"text");

/// The text bytes in a block: eight ninths of the payload, and a multiple of 8.
pub fn bytes_per_block(block_size: usize) -> usize {
    (block_size - CHECKSUM_BYTES) / 9 * 8
}

/// Marks a byte of a block as the last of its document.
pub fn mark_end(block: &mut [u8], per_block: usize, last: usize) {
    set_bit(&mut block[per_block..], last);
}

pub struct PlainText {
    pub file: Arc<CheckedFile>,
    per_block: usize,
}

impl PlainText {
    pub fn new(file: Arc<CheckedFile>) -> PlainText {
        PlainText { per_block: bytes_per_block(file.block_size()), file }
    }

    #[inline]
    pub fn piece<'h, 'f>(
        &'f self,
        session: &mut Session,
        round: Option<&mut Round<'f>>,
        held: &'h mut HeldBlock,
        position: u64,
    ) -> Result<Option<Piece<'h>>> {
        let number = position / self.per_block as u64;
        let block = session.fetch_or_ask(round, &self.file, BlockNo(number), Role::Text, held)?;
        Ok(block.map(|block| {
            let (bytes, ends) = block.split_at(self.per_block);
            Piece { start: number * self.per_block as u64, bytes, ends }
        }))
    }

    /// As [`Text::read`](super::Text::read).
    pub fn read(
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
        })
    }
}
