//! Integers of odd widths, and other small byte kernels that several layers share.

/// The bits that hold every value up to `largest`.
pub fn bits_for(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

/// The bytes, at least one, that hold every value up to `largest`.
pub fn bytes_for(largest: u64) -> usize {
    bits_for(largest).div_ceil(8).max(1) as usize
}

/// Ones in the low `width` bytes, for a width from 1 to 8.
#[inline(always)]
pub fn byte_mask(width: usize) -> u64 {
    u64::MAX >> (64 - 8 * width)
}

/// The `N` bytes from `at`.
#[inline(always)]
pub fn array<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    let mut array = [0; N];
    array.copy_from_slice(&bytes[at..at + N]);
    array
}

/// The little-endian integer of `width` bytes at `at`. Eight bytes must be readable there.
#[inline(always)]
pub fn load_uint(bytes: &[u8], at: usize, width: usize) -> u64 {
    u64::from_le_bytes(array(bytes, at)) & byte_mask(width)
}

/// The big-endian integer that is all of `bytes`, at most eight.
#[inline]
pub fn from_big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Fills `bytes`, at most eight, with `value`, so that byte order is numeric order.
#[inline]
pub fn to_big_endian(value: u64, bytes: &mut [u8]) {
    for (place, byte) in bytes.iter_mut().rev().enumerate() {
        *byte = (value >> (8 * place)) as u8;
    }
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
