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

/// How positions are stored.
#[derive(Clone, Copy)]
pub struct PositionWidth {
    /// The bits of a whole one.
    pub bits: u32,
    /// The low bits that are left out, since keys start only at whole ids.
    pub shift: u32,
}

const SHIFT_AT: u32 = 6;

#[derive(Clone, Copy)]
pub struct Header {
    pub width: PositionWidth,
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
            width: PositionWidth {
                bits: u32::from(bytes[1]) % (1 << SHIFT_AT),
                shift: u32::from(bytes[1]) >> SHIFT_AT,
            },
            keys: load_uint(bytes, 2, 3) as usize,
            trie_bits: load_uint(bytes, 5, 3) as usize,
            first_rank: load_uint(bytes, 8, 5),
            first_fork: Fork(load_uint(bytes, 13, 6)),
        })
    }

    pub fn write(&self, payload: &mut [u8]) {
        payload[..2].copy_from_slice(&[0, (self.width.shift << SHIFT_AT | self.width.bits) as u8]);
        payload[2..5].copy_from_slice(&self.keys.to_le_bytes()[..3]);
        payload[5..8].copy_from_slice(&self.trie_bits.to_le_bytes()[..3]);
        payload[8..13].copy_from_slice(&self.first_rank.to_le_bytes()[..5]);
        payload[13..19].copy_from_slice(&self.first_fork.0.to_le_bytes()[..6]);
    }
}
