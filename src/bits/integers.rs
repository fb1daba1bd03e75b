//! Integers in whole bytes: alone, as varints, and as the fields of a record.

use super::bytes::array;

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

/// The little-endian integer that is all of `bytes`, at most eight.
#[inline]
pub fn from_little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Fills `bytes`, at most eight, with `value`, so that byte order is numeric order.
#[inline]
pub fn to_big_endian(value: u64, bytes: &mut [u8]) {
    for (place, byte) in bytes.iter_mut().rev().enumerate() {
        *byte = (value >> (8 * place)) as u8;
    }
}

/// Adds `number` as LEB128: seven bits a byte, the lowest first, with the top bit set in all but the last.
pub fn push_varint(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Takes what [`push_varint`] added off the start of `bytes`.
#[inline]
pub fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

/// Fills `bytes` with big-endian fields of equal width, so that byte order is the order of `values`.
#[inline]
pub fn put_fields<const N: usize>(values: [u64; N], bytes: &mut [u8]) {
    bytes
        .chunks_mut(bytes.len() / N)
        .zip(values)
        .for_each(|(field, value)| to_big_endian(value, field));
}

/// The inverse of [`put_fields`].
#[inline]
pub fn get_fields<const N: usize>(bytes: &[u8]) -> [u64; N] {
    std::array::from_fn(|field| {
        from_big_endian(&bytes[field * bytes.len() / N..][..bytes.len() / N])
    })
}

/// Fills a record's start with the low bytes of each field, from 0 to 8.
#[inline(always)]
pub fn pack_fields<const N: usize>(record: &mut [u8], fields: [u64; N], widths: [usize; N]) {
    let mut at = 0;
    for (field, width) in fields.into_iter().zip(widths) {
        record[at..at + 8].copy_from_slice(&field.to_le_bytes());
        at += width;
    }
}

/// The inverse of [`pack_fields`].
#[inline(always)]
pub fn unpack_fields<const N: usize>(record: &[u8], widths: [usize; N]) -> [u64; N] {
    let mut at = 0;
    widths.map(|width| {
        let above = u64::MAX.checked_shl(8 * width as u32).unwrap_or(0);
        at += width;
        u64::from_le_bytes(array(record, at - width)) & !above
    })
}
