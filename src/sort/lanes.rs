//! Two kernels on a short array of integers, whose length is a multiple of 16 up to 64.
//!
//! Compilers vectorise the plain versions badly, so x86-64 has its own.

#[cfg(not(target_arch = "x86_64"))]
pub use plain::{count_smaller, equals_next};
#[cfg(target_arch = "x86_64")]
pub use sse2::{count_smaller, equals_next};

#[cfg(any(test, not(target_arch = "x86_64")))]
mod plain {
    /// For each of `values`, how many of the first `len` are smaller.
    pub fn count_smaller<const N: usize>(values: &[i32; N], len: usize) -> [u32; N] {
        let mut counts = [0; N];
        for &other in &values[..len] {
            for (count, &value) in counts.iter_mut().zip(values) {
                *count += u32::from(other < value);
            }
        }
        counts
    }

    /// A bit for each of `values` that equals the one after it.
    pub fn equals_next<const N: usize>(values: &[i32; N]) -> u64 {
        (0..N - 1).map(|index| u64::from(values[index] == values[index + 1]) << index).sum()
    }
}

#[cfg(target_arch = "x86_64")]
mod sse2 {
    use std::arch::x86_64::*;

    #[inline(always)]
    fn load(values: &[i32], start: usize) -> __m128i {
        // SAFETY: the slice has the 16 bytes, which need no alignment.
        unsafe { _mm_loadu_si128(values[start..start + 4].as_ptr().cast()) }
    }

    #[inline(always)]
    pub fn count_smaller<const N: usize>(values: &[i32; N], len: usize) -> [u32; N] {
        let mut counts = [0; N];
        // Sixteen values and their counts stay in registers.
        for (values_part, counts) in values.chunks_exact(16).zip(counts.chunks_exact_mut(16)) {
            // SAFETY: every x86-64 has SSE2, and the stores fill exactly the sixteen counts.
            unsafe {
                let own = [0, 4, 8, 12].map(|start| load(values_part, start));
                let mut sums = [_mm_setzero_si128(); 4];
                for &other in &values[..len] {
                    for (sum, &own) in sums.iter_mut().zip(&own) {
                        *sum = _mm_sub_epi32(*sum, _mm_cmpgt_epi32(own, _mm_set1_epi32(other)));
                    }
                }
                counts.as_mut_ptr().cast::<[__m128i; 4]>().write_unaligned(sums);
            }
        }
        counts
    }

    #[inline(always)]
    pub fn equals_next<const N: usize>(values: &[i32; N]) -> u64 {
        let four_bits = |start: usize| {
            // SAFETY: every x86-64 has SSE2.
            let bits = unsafe {
                let equal = _mm_cmpeq_epi32(load(values, start), load(values, start + 1));
                _mm_movemask_ps(_mm_castsi128_ps(equal))
            };
            (bits as u64) << start
        };
        // The last load steps back by one, to end with the array.
        (0..N / 4).fold(0, |bits, group| bits | four_bits((4 * group).min(N - 5)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernels_agree_with_the_plain_versions() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in 0..=64 {
            let values: [i32; 64] = std::array::from_fn(|_| random.i32(-2..2));
            assert_eq!(count_smaller(&values, len), plain::count_smaller(&values, len));
            assert_eq!(equals_next(&values), plain::equals_next(&values));
        }
    }
}
