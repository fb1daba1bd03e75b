//! Reading packed text: at one position, and in bulk.

use super::block::{LONGEST_PIECE, StoredPiece, pieces};
use super::map;
use crate::bits::{first_set_bit, set_bit};
use crate::block::{BlockNo, CheckedFile, HeldBlock, Role, Round, Session};
use crate::error::{Error, Result};
use crate::text::piece::Piece;
use std::ops::Range;

/// What a reader holds of the piece that it used last.
pub const PIECE_BYTES: usize = 2 * LONGEST_PIECE;
/// What a thread touches of zstd's tables.
pub const DECODER_BYTES: usize = 64 << 10;
/// What a thread that decodes holds beside its blocks.
pub const DECODING_BYTES: usize = PIECE_BYTES + DECODER_BYTES;

pub struct PackedText {
    pub file: CheckedFile,
    len: u64,
    zone_len: u64,
}

/// The piece that a reader used last, and where its neighbours are.
#[derive(Default)]
pub struct Decoded {
    /// The file's identity, since a reader may move on to another text.
    file: Option<u64>,
    text: Range<u64>,
    bytes: Vec<u8>,
    ends: Vec<u8>,
    block: BlockNo,
    /// All the text in that block.
    block_text: Range<u64>,
    map: HeldBlock,
}

impl PackedText {
    pub fn new(file: CheckedFile, len: u64) -> PackedText {
        PackedText { zone_len: map::zone_len(file.block_size()), file, len }
    }

    fn malformed(&self, block: BlockNo) -> Error {
        self.file.damaged(format!("block {} does not hold the text that it should", block.0))
    }

    fn look_up(
        &self,
        session: &mut Session,
        held: &mut HeldBlock,
        position: u64,
    ) -> Result<BlockNo> {
        let number = self.look_up_or_ask(session, None, held, position)?;
        Ok(number.expect("without a round, nothing is left to wait for"))
    }

    /// The block with `position`. A text of one block has no map.
    fn look_up_or_ask<'f>(
        &'f self,
        session: &mut Session,
        round: Option<&mut Round<'f>>,
        held: &mut HeldBlock,
        position: u64,
    ) -> Result<Option<BlockNo>> {
        if position >= self.len {
            return Err(self
                .file
                .damaged(format!("the index refers to position {position}, past its end")));
        }
        if self.file.blocks() == 1 {
            return Ok(Some(BlockNo(0)));
        }
        let first_map = self.file.blocks().saturating_sub(self.len.div_ceil(self.zone_len));
        let number = BlockNo(first_map + position / self.zone_len);
        let map = session.fetch_or_ask(round, &self.file, number, Role::TextMap, held)?;
        let payload = self.file.payload_bytes();
        Ok(map.map(|map| map::block_with(&map[..payload], position % self.zone_len)))
    }

    /// The piece with `position`, or `None` if it has asked `round` for a block. `number` keeps that
    /// of the piece's block until the next call.
    #[inline]
    pub fn piece<'h, 'f>(
        &'f self,
        session: &mut Session,
        mut round: Option<&mut Round<'f>>,
        held: &mut HeldBlock,
        decoded: &'h mut Decoded,
        position: u64,
        number: &mut Option<BlockNo>,
    ) -> Result<Option<Piece<'h>>> {
        if decoded.file == Some(self.file.identity()) && decoded.text.contains(&position) {
            session.tally.cache_hits += 1;
        } else {
            *number = match number.or_else(|| self.neighbour(decoded, position)) {
                None => {
                    self.look_up_or_ask(session, round.as_deref_mut(), &mut decoded.map, position)?
                }
                known => known,
            };
            let Some(number) = *number else { return Ok(None) };
            let block = session.fetch_or_ask(round, &self.file, number, Role::Text, held)?;
            let Some(block) = block else { return Ok(None) };
            self.decode(number, &block[..self.file.payload_bytes()], decoded, position)?;
        }
        Ok(Some(Piece { start: decoded.text.start, bytes: &decoded.bytes, ends: &decoded.ends }))
    }

    /// The block with `position`, if the last one tells: a long comparison needs no map to go on.
    fn neighbour(&self, last: &Decoded, position: u64) -> Option<BlockNo> {
        let is_near = (last.block_text.start..=last.block_text.end).contains(&position);
        (last.file == Some(self.file.identity()) && is_near && position < self.len)
            .then(|| BlockNo(last.block.0 + u64::from(position == last.block_text.end)))
    }

    fn decode(
        &self,
        number: BlockNo,
        payload: &[u8],
        decoded: &mut Decoded,
        position: u64,
    ) -> Result<()> {
        decoded.file = None;
        let holds = |piece: &StoredPiece| (piece.start..piece.end()).contains(&position);
        let piece = pieces(payload).find(holds).ok_or_else(|| self.malformed(number))?;
        piece
            .decode(&mut decoded.bytes, &mut decoded.ends)
            .ok_or_else(|| self.malformed(number))?;
        let spans = pieces(payload).map(|piece| piece.start..piece.end());
        decoded.block_text = spans.reduce(|all, next| all.start..next.end).unwrap_or_default();
        decoded.block = number;
        decoded.text = piece.start..piece.end();
        decoded.file = Some(self.file.identity());
        Ok(())
    }

    /// As [`Text::read`](crate::text::Text::read).
    pub fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()> {
        let end = start + symbols.len() as u64;
        if start == end {
            return Ok(());
        }
        let mut session = Session::new(None);
        let Decoded { map, bytes, ends: piece_ends, .. } = &mut Decoded::default();
        let first = self.look_up(&mut session, map, start)?;
        let last = self.look_up(&mut session, map, end - 1)?;
        let mut next = start;
        self.file.scan(first.0..last.0 + 1, staging, |number, block| {
            for piece in pieces(&block[..self.file.payload_bytes()]) {
                if piece.end() <= start || piece.start >= end {
                    continue;
                }
                let follows = piece.start.max(start) == next;
                piece
                    .decode(bytes, piece_ends)
                    .filter(|()| follows)
                    .ok_or_else(|| self.malformed(number))?;
                let wanted =
                    (next - piece.start) as usize..(piece.end().min(end) - piece.start) as usize;
                let at = (next - start) as usize;
                symbols[at..][..wanted.len()].copy_from_slice(&bytes[wanted.clone()]);
                let mut from = wanted.start;
                while let Some(last) = first_set_bit(piece_ends, from..wanted.end) {
                    set_bit(ends, at + last - wanted.start);
                    from = last + 1;
                }
                next += wanted.len() as u64;
            }
            Ok(())
        })?;
        if next == end { Ok(()) } else { Err(self.malformed(last)) }
    }

    /// Checks that the blocks follow each other without a gap, and that the map leads to each.
    pub fn check_map(&self, staging: &mut [u8]) -> Result<()> {
        let mut session = Session::new(None);
        let mut map = HeldBlock::default();
        let mut next = 0;
        self.file.scan(0..self.file.blocks(), staging, |number, block| {
            if next == self.len {
                return Ok(());
            }
            let start = next;
            for piece in pieces(&block[..self.file.payload_bytes()]) {
                next = Some(piece.end())
                    .filter(|_| piece.start == next)
                    .ok_or_else(|| self.malformed(number))?;
            }
            let is_mapped = next > start
                && self.look_up(&mut session, &mut map, start)? == number
                && self.look_up(&mut session, &mut map, next - 1)? == number;
            if is_mapped { Ok(()) } else { Err(self.malformed(number)) }
        })
    }
}
