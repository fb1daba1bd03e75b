//! The layout of a block of packed text. `docs/format.md` has its diagram.

use super::codec::Codec;
use crate::bits::{array, set_bit};

/// The position of the block's first byte, in five bytes.
pub const HEADER_BYTES: usize = 5;
pub const PIECE_HEADER_BYTES: usize = 7;
/// The most text in a piece. Twice as much would be a tenth smaller, and twice as slow to get at.
pub const LONGEST_PIECE: usize = 6 << 10;

/// A piece as it lies in its block.
pub struct StoredPiece<'a> {
    pub start: u64,
    pub len: usize,
    pub codec: Codec,
    /// The distance of each document end from the one before, or from the piece's start.
    pub ends: &'a [u8],
    pub body: &'a [u8],
}

pub fn write_header(start: u64, payload: &mut [u8]) {
    payload[..HEADER_BYTES].copy_from_slice(&start.to_le_bytes()[..HEADER_BYTES]);
}

/// A block's pieces, up to the first that has no text or cannot be one.
pub fn pieces(payload: &[u8]) -> impl Iterator<Item = StoredPiece<'_>> {
    let mut start = crate::bits::load_uint(payload, 0, HEADER_BYTES);
    let mut rest = &payload[HEADER_BYTES..];
    std::iter::from_fn(move || {
        let header = rest.split_off(..PIECE_HEADER_BYTES)?;
        let [len, ends_len, body_len] =
            [0, 2, 4].map(|at| usize::from(u16::from_le_bytes(array(header, at))));
        let codec = Codec::from_byte(header[6]).filter(|_| (1..=LONGEST_PIECE).contains(&len))?;
        let piece = StoredPiece {
            start,
            len,
            codec,
            ends: rest.split_off(..ends_len)?,
            body: rest.split_off(..body_len)?,
        };
        start += len as u64;
        Some(piece)
    })
}

/// Appends a distance of at least 1, in one byte if it is below 128 and else in two.
pub fn push_distance(distance: usize, ends: &mut Vec<u8>) {
    match distance {
        ..128 => ends.push(distance as u8),
        _ => ends.extend((distance as u16 | 1 << 15).to_be_bytes()),
    }
}

impl StoredPiece<'_> {
    pub fn end(&self) -> u64 {
        self.start + self.len as u64
    }

    pub fn stored_bytes(&self) -> usize {
        PIECE_HEADER_BYTES + self.ends.len() + self.body.len()
    }

    pub fn write(&self, room: &mut [u8]) {
        let lens =
            [self.len, self.ends.len(), self.body.len()].map(|len| (len as u16).to_le_bytes());
        let mut at = 0;
        for part in [lens.as_flattened(), &[self.codec as u8], self.ends, self.body] {
            room[at..][..part.len()].copy_from_slice(part);
            at += part.len();
        }
    }

    /// Makes `bytes` its text and `ends` its bitmap of document ends. `None` if it is malformed.
    pub fn decode(&self, bytes: &mut Vec<u8>, ends: &mut Vec<u8>) -> Option<()> {
        bytes.resize(self.len, 0);
        self.codec.decode(self.body, bytes)?;
        ends.clear();
        ends.resize(self.len.div_ceil(8), 0);
        let mut distances = self.ends.iter().map(|&byte| usize::from(byte));
        let mut passed = 0;
        while let Some(first) = distances.next() {
            passed += if first < 128 { first } else { (first - 128) << 8 | distances.next()? };
            set_bit(ends, passed.checked_sub(1).filter(|&last| last < self.len)?);
        }
        Some(())
    }
}

/// Decodes any bytes as a block of text and as one of the map, for the fuzzer: nothing may panic.
#[cfg(feature = "internals")]
pub fn exercise_text_block(payload: &[u8], offset: u32) {
    if payload.len() < 16 {
        return;
    }
    super::map::block_with(payload, offset.into());
    let (mut bytes, mut ends) = (Vec::new(), Vec::new());
    for piece in pieces(payload) {
        if piece.decode(&mut bytes, &mut ends).is_some() {
            let decoded =
                crate::text::piece::Piece { start: piece.start, bytes: &bytes, ends: &ends };
            assert!(
                !decoded
                    .from(piece.start + u64::from(offset) % piece.len as u64, usize::MAX)
                    .0
                    .is_empty()
            );
        }
    }
}
