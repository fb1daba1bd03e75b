//! Safe calls into libsais, which sorts suffixes in memory.
//!
//! Each takes a `work` array at least as long as the text, and leaves the suffix array at its
//! start. With half the text's length to spare there, libsais allocates nothing of that size.

use crate::error::{Error, Result};
use libsais_sys::{libsais, libsais16};
use std::ptr::null_mut;

/// The longest text for which the work array, spare room included, has 32-bit indices.
pub const MAX_LEN: u64 = i32::MAX as u64 / 3 * 2;

pub fn bytes(text: &[u8], work: &mut [u32]) -> Result<()> {
    // SAFETY: `call` passes an array with `len + spare` slots, and the text has `len` symbols.
    call(text.len(), work, |array, len, spare| unsafe {
        libsais::libsais(text.as_ptr(), array, len, spare, null_mut())
    })
}

/// Every 0 in `text`, which must end with one, is a distinct end of a document.
pub fn documents(text: &[u8], work: &mut [u32]) -> Result<()> {
    // SAFETY: as in `bytes`.
    call(text.len(), work, |array, len, spare| unsafe {
        libsais::libsais_gsa(text.as_ptr(), array, len, spare, null_mut())
    })
}

/// As [`documents`], for texts that use every byte value.
pub fn wide_documents(text: &[u16], work: &mut [u32]) -> Result<()> {
    // SAFETY: as in `bytes`.
    call(text.len(), work, |array, len, spare| unsafe {
        libsais16::libsais16_gsa(text.as_ptr(), array, len, spare, null_mut())
    })
}

pub fn integers(text: &mut [u32], work: &mut [u32]) -> Result<()> {
    let alphabet = text.iter().max().map_or(1, |&largest| largest as usize + 1);
    assert!(alphabet <= text.len().max(1), "the alphabet must be dense");
    // SAFETY: as in `bytes`, and every symbol is below `alphabet`, which fits an `i32`.
    call(text.len(), work, |array, len, spare| unsafe {
        libsais::libsais_int(text.as_mut_ptr().cast(), array, len, alphabet as i32, spare)
    })
}

fn call(len: usize, work: &mut [u32], sort: impl FnOnce(*mut i32, i32, i32) -> i32) -> Result<()> {
    assert!(len <= work.len() && len as u64 <= MAX_LEN);
    let spare = work.len().min(i32::MAX as usize) - len;
    match len == 0 || sort(work.as_mut_ptr().cast(), len as i32, spare as i32) == 0 {
        true => Ok(()),
        false => Err(Error::allocation(std::io::ErrorKind::OutOfMemory.into())),
    }
}
