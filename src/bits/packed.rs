//! Fields of any width up to [`MAX_FIELD_BITS`], one after another, least significant bit first.

use super::bytes::array;
use super::integers::from_little_endian;

/// The widest field that one unaligned 64-bit load holds.
pub const MAX_FIELD_BITS: u32 = 56;

/// The `bits`, at most 57, from bit `at`, least significant first. Eight bytes must be readable there.
#[inline(always)]
pub fn load_bits(bytes: &[u8], at: usize, bits: usize) -> u64 {
    u64::from_le_bytes(array(bytes, at / 8)) >> (at % 8) & !(u64::MAX << bits)
}

/// As [`load_bits`], with zeros past the end.
#[inline(always)]
pub fn load_bits_padded(bytes: &[u8], at: usize, bits: u32) -> u64 {
    let word = match bytes.get(at / 8..).unwrap_or_default() {
        bytes if bytes.len() >= 8 => u64::from_le_bytes(array(bytes, 0)),
        bytes => from_little_endian(bytes),
    };
    word >> (at % 8) & ((1 << bits) - 1)
}

/// Appends fields. It writes zeros on up to seven bytes past them, and drops what passes the end.
pub struct BitPacker<'a> {
    out: &'a mut [u8],
    /// The bits so far, and those of them that lie in the last, open byte.
    len: usize,
    open: u64,
}

impl<'a> BitPacker<'a> {
    /// Goes on after the first `len` bits of `out`.
    #[inline(always)]
    pub fn after(out: &'a mut [u8], len: usize) -> BitPacker<'a> {
        let open = load_bits_padded(out, len / 8 * 8, len as u32 % 8);
        BitPacker { out, len, open }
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

pub fn column_bytes(count: usize, bits: u32) -> usize {
    (count * bits as usize).div_ceil(8)
}

/// An array of integers that all have so many `bits`.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub bytes: &'a [u8],
    pub bits: u32,
}

impl Column<'_> {
    /// The integer at `index`; 0 past the end.
    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        load_bits_padded(self.bytes, index * self.bits as usize, self.bits)
    }
}

/// Packs `values` at the start of `out`, and gives what is left of it.
#[inline]
pub fn pack_column(values: impl Iterator<Item = u64>, bits: u32, out: &mut [u8]) -> &mut [u8] {
    let mut writer = BitPacker::after(out, 0);
    values.for_each(|value| writer.push(value, bits));
    let len = writer.len().div_ceil(8);
    &mut out[len..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_round_trips_in_exactly_its_bytes() {
        let mut random = fastrand::Rng::with_seed(6);
        for bits in 0..=MAX_FIELD_BITS {
            let values: Vec<u64> =
                (0..random.usize(..40)).map(|_| random.u64(..1 << bits)).collect();
            let mut bytes = vec![0; column_bytes(values.len(), bits)];
            assert!(pack_column(values.iter().copied(), bits, &mut bytes).is_empty());
            let column = Column { bytes: &bytes, bits };
            assert_eq!(
                (0..values.len()).map(|index| column.get(index)).collect::<Vec<_>>(),
                values
            );
        }
    }
}
