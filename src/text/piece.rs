//! A range of stored text in memory, whichever layout it came from.

use crate::bits::first_set_bit;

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
