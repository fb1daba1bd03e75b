//! Arrays of integers packed to a width in bits, least significant bit first.

use crate::bits::array;

/// The widest integer that one unaligned 64-bit load holds.
pub const MAX_BITS: u32 = 56;

pub fn packed_bytes(count: usize, bits: u32) -> usize {
    (count * bits as usize).div_ceil(8)
}

#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub bytes: &'a [u8],
    pub bits: u32,
}

impl Column<'_> {
    /// The integer at `index`; 0 past the end.
    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        let bit = index * self.bits as usize;
        let word = match self.bytes.get(bit / 8..).unwrap_or_default() {
            bytes if bytes.len() >= 8 => u64::from_le_bytes(array(bytes, 0)),
            bytes => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> (bit % 8) & ((1 << self.bits) - 1)
    }
}

/// Packs `values` at the start of `out`, and gives what is left of it.
#[inline]
pub fn pack(values: impl Iterator<Item = u64>, bits: u32, out: &mut [u8]) -> &mut [u8] {
    let mut at = 0;
    let mut pending = 0u64;
    let mut pending_bits = 0;
    for value in values {
        pending |= value << pending_bits;
        pending_bits += bits;
        // The zeros that this writes past the value land on bytes that are still free.
        match out.get_mut(at..at + 8) {
            Some(room) => room.copy_from_slice(&pending.to_le_bytes()),
            None => {
                out[at..].iter_mut().zip(pending.to_le_bytes()).for_each(|(out, byte)| *out = byte)
            }
        }
        at += pending_bits as usize / 8;
        pending >>= pending_bits / 8 * 8;
        pending_bits %= 8;
    }
    &mut out[at + usize::from(pending_bits > 0)..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_round_trips_in_exactly_its_bytes() {
        let mut random = fastrand::Rng::with_seed(6);
        for bits in 0..=MAX_BITS {
            let values: Vec<u64> =
                (0..random.usize(..40)).map(|_| random.u64(..1 << bits)).collect();
            let mut bytes = vec![0; packed_bytes(values.len(), bits)];
            assert!(pack(values.iter().copied(), bits, &mut bytes).is_empty());
            let column = Column { bytes: &bytes, bits };
            assert_eq!(
                (0..values.len()).map(|index| column.get(index)).collect::<Vec<_>>(),
                values
            );
        }
    }
}
