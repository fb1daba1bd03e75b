//! A bit for each place, the least significant bit of a byte first.

use std::ops::Range;

#[inline(always)]
pub fn is_bit_set(bitmap: &[u8], bit: usize) -> bool {
    bitmap[bit / 8] >> (bit % 8) & 1 == 1
}

#[inline]
pub fn set_bit(bitmap: &mut [u8], bit: usize) {
    bitmap[bit / 8] |= 1 << (bit % 8);
}

pub fn first_set_bit(bitmap: &[u8], range: Range<usize>) -> Option<usize> {
    let mut at = range.start;
    while at < range.end {
        let bits = bitmap[at / 8] >> (at % 8);
        if bits != 0 {
            return Some(at + bits.trailing_zeros() as usize).filter(|&bit| bit < range.end);
        }
        at = (at / 8 + 1) * 8;
        while at + 64 <= range.end && bitmap[at / 8..][..8] == [0; 8] {
            at += 64;
        }
    }
    None
}
