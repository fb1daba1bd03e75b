//! The map from positions to blocks: for each zone a block, after all those of the text.
//!
//! A block of text holds at least 0.48 B bytes of it, so a zone of B²/8 has few enough blocks
//! for one block to list them.

use crate::bits::{from_little_endian, load_uint};
use crate::block::BlockNo;

const FIRST_BLOCK_BYTES: usize = 5;
const HEADER_BYTES: usize = FIRST_BLOCK_BYTES + 2;
const OFFSET_BYTES: usize = 3;

pub fn zone_len(block_size: usize) -> u64 {
    (block_size as u64).pow(2).div_ceil(8).min(1 << (8 * OFFSET_BYTES))
}

/// Lays out a zone's map, from the offset in the zone at which each of its blocks starts.
pub fn write(first: BlockNo, offsets: &[u32], payload: &mut [u8]) {
    payload[..FIRST_BLOCK_BYTES].copy_from_slice(&first.0.to_le_bytes()[..FIRST_BLOCK_BYTES]);
    payload[FIRST_BLOCK_BYTES..HEADER_BYTES].copy_from_slice(&(offsets.len() as u16).to_le_bytes());
    let entries = payload[HEADER_BYTES..][..offsets.len() * OFFSET_BYTES].chunks_mut(OFFSET_BYTES);
    entries
        .zip(offsets)
        .for_each(|(entry, offset)| entry.copy_from_slice(&offset.to_le_bytes()[..OFFSET_BYTES]));
}

/// The block with the byte at `offset` of the zone, if the map is sound.
pub fn block_with(payload: &[u8], offset: u64) -> BlockNo {
    let count = load_uint(payload, FIRST_BLOCK_BYTES, 2) as usize;
    let (entries, _) = payload[HEADER_BYTES..].as_chunks::<OFFSET_BYTES>();
    let started = entries[..count.min(entries.len())]
        .partition_point(|entry| from_little_endian(entry) <= offset);
    BlockNo(load_uint(payload, 0, FIRST_BLOCK_BYTES) + started.saturating_sub(1) as u64)
}
