//! The checksum that ends every block of an index and of a temporary file.
//!
//! It covers the file's salt and the block's number too, so a good block in the wrong place, or one
//! left by another file, is damage like any other.

pub const CHECKSUM_BYTES: usize = 4;

fn checksum(salt: u32, number: u64, payload: &[u8]) -> [u8; CHECKSUM_BYTES] {
    (crc32fast::hash(payload) ^ salt ^ number as u32).to_le_bytes()
}

/// Fills in the checksum of the block of this number.
pub fn seal(salt: u32, number: u64, block: &mut [u8]) {
    let (payload, stored) = block.split_at_mut(block.len() - CHECKSUM_BYTES);
    stored.copy_from_slice(&checksum(salt, number, payload));
}

/// Gives its place to a block that was sealed with the salt and the number 0.
pub fn renumber(salt: u32, number: u64, block: &mut [u8]) {
    let change = (salt ^ number as u32).to_le_bytes();
    block.iter_mut().rev().zip(change.iter().rev()).for_each(|(byte, change)| *byte ^= change);
}

/// The number of the first of `blocks`, which count from `first`, that fails its checksum.
pub fn first_broken(salt: u32, first: u64, blocks: &[u8], block_size: usize) -> Option<u64> {
    (first..).zip(blocks.chunks_exact(block_size)).find_map(|(number, block)| {
        let (payload, stored) = block.split_at(block_size - CHECKSUM_BYTES);
        (checksum(salt, number, payload) != stored).then_some(number)
    })
}
