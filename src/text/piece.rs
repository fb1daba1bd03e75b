//! A range of stored text in memory, whichever layout it came from.

use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Piece<'a> {
    /// The position of the first byte.
    pub start: u64,
    pub bytes: &'a [u8],
    /// A bit for each byte, least significant first, set on a document's last.
    pub ends: &'a [u8],
}

impl<'a> Piece<'a> {
    /// The bytes from `position` to the end of the piece or of its document, at most `limit`, and
    /// whether the document ends there.
    #[inline]
    pub fn from(self, position: u64, limit: usize) -> (&'a [u8], bool) {
        let start = (position - self.start) as usize;
        let end = self.bytes.len().min(start.saturating_add(limit));
        match first_set_bit(self.ends, start..end) {
            Some(last) => (&self.bytes[start..=last], true),
            None => (&self.bytes[start..end], false),
        }
    }
}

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
