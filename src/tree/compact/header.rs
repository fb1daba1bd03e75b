//! The start of a compact leaf.

use crate::bits::{bits_for, load_uint};
use crate::text::Fork;

pub const HEADER_BYTES: usize = 19;

/// The most keys in a leaf, which bounds the memory that it takes when decoded.
pub fn most_keys(payload_bytes: usize) -> usize {
    payload_bytes / 3
}

/// The widths of a jump's two fields: the keys that it passes, and the bits.
pub fn jump_widths(payload_bytes: usize) -> (u32, u32) {
    (bits_for(most_keys(payload_bytes) as u64), bits_for(8 * payload_bytes as u64))
}

#[derive(Clone, Copy)]
pub struct Header {
    /// The bits of a whole position.
    pub position_bits: u32,
    pub keys: usize,
    pub trie_bits: usize,
    pub first_rank: u64,
    /// Of the first key, from the last of the leaf before.
    pub first_fork: Fork,
}

impl Header {
    /// `None` if the payload is no leaf's.
    pub fn read(payload: &[u8]) -> Option<Header> {
        let bytes = payload.get(..HEADER_BYTES + 8).filter(|bytes| bytes[0] == 0)?;
        Some(Header {
            position_bits: bytes[1].into(),
            keys: load_uint(bytes, 2, 3) as usize,
            trie_bits: load_uint(bytes, 5, 3) as usize,
            first_rank: load_uint(bytes, 8, 5),
            first_fork: Fork(load_uint(bytes, 13, 6)),
        })
    }

    pub fn write(&self, payload: &mut [u8]) {
        payload[..2].copy_from_slice(&[0, self.position_bits as u8]);
        payload[2..5].copy_from_slice(&self.keys.to_le_bytes()[..3]);
        payload[5..8].copy_from_slice(&self.trie_bits.to_le_bytes()[..3]);
        payload[8..13].copy_from_slice(&self.first_rank.to_le_bytes()[..5]);
        payload[13..19].copy_from_slice(&self.first_fork.0.to_le_bytes()[..6]);
    }
}
