//! Fields of any width up to [`MAX_BITS`], one after another, least significant bit first.

use crate::bits::{array, from_little_endian};

/// The widest field that one unaligned 64-bit load holds.
pub const MAX_BITS: u32 = 56;

/// The field of `bits` from bit `at` on; zeros past the end.
#[inline(always)]
pub fn field(bytes: &[u8], at: usize, bits: u32) -> u64 {
    let word = match bytes.get(at / 8..).unwrap_or_default() {
        bytes if bytes.len() >= 8 => u64::from_le_bytes(array(bytes, 0)),
        bytes => from_little_endian(bytes),
    };
    word >> (at % 8) & ((1 << bits) - 1)
}

/// Appends fields. It writes zeros on up to seven bytes past them, and drops what passes the end.
pub struct BitWriter<'a> {
    out: &'a mut [u8],
    /// The bits so far, and those of them that lie in the last, open byte.
    len: usize,
    open: u64,
}

impl<'a> BitWriter<'a> {
    /// Goes on after the first `len` bits of `out`.
    #[inline(always)]
    pub fn after(out: &'a mut [u8], len: usize) -> BitWriter<'a> {
        let open = field(out, len / 8 * 8, len as u32 % 8);
        BitWriter { out, len, open }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, value: u64, bits: u32) {
        let (at, used) = (self.len / 8, self.len as u32 % 8);
        let word = self.open | value << used;
        match self.out.get_mut(at..at + 8) {
            Some(room) => room.copy_from_slice(&word.to_le_bytes()),
            None => self
                .out
                .iter_mut()
                .skip(at)
                .zip(word.to_le_bytes())
                .for_each(|(out, byte)| *out = byte),
        }
        self.open = word >> ((used + bits) / 8 * 8);
        self.len += bits as usize;
    }
}
