//! Loads from strings of bytes, and comparisons of many bytes at once.

/// The `N` bytes from `at`.
#[inline(always)]
pub fn array<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    let mut array = [0; N];
    array.copy_from_slice(&bytes[at..at + N]);
    array
}

/// The length of the longest common prefix.
#[inline]
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let limit = a.len().min(b.len());
    let mut matched = 0;
    while matched + 8 <= limit {
        let difference =
            u64::from_le_bytes(array(a, matched)) ^ u64::from_le_bytes(array(b, matched));
        if difference != 0 {
            return matched + difference.trailing_zeros() as usize / 8;
        }
        matched += 8;
    }
    matched + a[matched..].iter().zip(&b[matched..]).take_while(|(x, y)| x == y).count()
}

/// A bit for each of the sixteen places at which `a` and `b` differ.
#[inline(always)]
pub fn differing_places(a: [u8; 16], b: [u8; 16]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64, and the intrinsics touch no memory.
    unsafe {
        use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_movemask_epi8};
        _mm_movemask_epi8(_mm_cmpeq_epi8(bytemuck::cast(a), bytemuck::cast(b))) as u32 ^ 0xffff
    }
    #[cfg(not(target_arch = "x86_64"))]
    differing_places_plainly(a, b)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
fn differing_places_plainly(a: [u8; 16], b: [u8; 16]) -> u32 {
    (0..16).fold(0, |places, at| places | u32::from(a[at] != b[at]) << at)
}

/// The length of the common prefix, up to `limit`, without a branch on the data.
#[inline(always)]
pub fn short_common_prefix(a: &[u8; 64], b: &[u8; 64], limit: usize) -> usize {
    let lane = |at| u64::from(differing_places(array(a, at), array(b, at))) << at;
    let mut places = lane(0) | lane(16);
    if limit > 32 {
        places |= lane(32) | lane(48);
    }
    (places | 1 << limit).trailing_zeros() as usize
}

/// The index of the first of `bytes` that is at most `limit`, or their number.
#[inline]
pub fn first_at_most(bytes: &[u8], limit: u8) -> usize {
    let (lanes, rest) = bytes.as_chunks::<16>();
    for (index, lane) in lanes.iter().enumerate() {
        let above = differing_places(*lane, lane.map(|byte| byte.min(limit)));
        if above != 0xffff {
            return 16 * index + above.trailing_ones() as usize;
        }
    }
    16 * lanes.len() + rest.iter().take_while(|&&byte| byte > limit).count()
}

/// The 64 bytes from `at`.
#[inline(always)]
pub fn line(bytes: &[u8], at: usize) -> &[u8; 64] {
    bytes[at..].first_chunk().expect("buffers have slack behind their data")
}

/// Asks the processor to bring `slice[index]` into its cache. Any index is allowed.
#[inline(always)]
pub fn prefetch<T>(slice: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(slice.as_ptr().wrapping_add(index).cast(), _MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (slice, index);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_kernels_equal_the_plain_ones() {
        let mut random = fastrand::Rng::with_seed(17);
        for _ in 0..5000 {
            let a: [u8; 64] = std::array::from_fn(|_| random.u8(..));
            let b = a.map(|byte| byte ^ u8::from(random.u8(..30) == 0));
            let limit = random.usize(..64);
            let front_a = array(&a, 0);
            let front_b = array(&b, 0);
            assert_eq!(
                differing_places(front_a, front_b),
                differing_places_plainly(front_a, front_b)
            );
            assert_eq!(short_common_prefix(&a, &b, limit), common_prefix(&a[..limit], &b[..limit]));
        }
    }
}
