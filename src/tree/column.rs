//! Arrays of integers packed to a width in bits, least significant bit first.

use super::bit_stream::{BitWriter, field};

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
        field(self.bytes, index * self.bits as usize, self.bits)
    }
}

/// Packs `values` at the start of `out`, and gives what is left of it.
#[inline]
pub fn pack(values: impl Iterator<Item = u64>, bits: u32, out: &mut [u8]) -> &mut [u8] {
    let mut writer = BitWriter::after(out, 0);
    values.for_each(|value| writer.push(value, bits));
    let len = writer.len().div_ceil(8);
    &mut out[len..]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tree::bit_stream::MAX_BITS;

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
