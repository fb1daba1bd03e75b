//! Safe calls into libsais, which sorts suffixes in memory.
//!
//! Each takes a `work` array at least as long as the text, and leaves the suffix array at its
//! start. With half the text's length to spare there, libsais allocates nothing of that size.

use crate::error::{Error, Result};
use libsais_sys::{libsais, libsais16};
use std::ffi::c_void;
use std::ptr::{NonNull, null_mut};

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

/// The table that libsais needs for a text that uses every byte value. Only such a text touches it.
///
/// glibc never gives back what a worker thread frees last. So the thread that starts the workers
/// makes their tables, and drops them.
pub struct WideBuckets(NonNull<c_void>);

// SAFETY: the context is plain memory, which only its owner uses.
unsafe impl Send for WideBuckets {}

impl WideBuckets {
    pub const BYTES: usize = 2 << 20;

    pub fn new() -> Result<WideBuckets> {
        // SAFETY: the call has no preconditions.
        let context = unsafe { libsais16::libsais16_create_ctx() };
        NonNull::new(context).map(WideBuckets).ok_or_else(out_of_memory)
    }

    /// As [`documents`].
    pub fn sort_documents(&mut self, text: &[u16], work: &mut [u32]) -> Result<()> {
        let context = self.0.as_ptr();
        // SAFETY: as in `bytes`, and the context is borrowed exclusively.
        call(text.len(), work, |array, len, spare| unsafe {
            libsais16::libsais16_gsa_ctx(context, text.as_ptr(), array, len, spare, null_mut())
        })
    }
}

impl Drop for WideBuckets {
    fn drop(&mut self) {
        // SAFETY: the context came from `libsais16_create_ctx`, and is not used again.
        unsafe { libsais16::libsais16_free_ctx(self.0.as_ptr()) };
    }
}

fn out_of_memory() -> Error {
    Error::allocation(std::io::ErrorKind::OutOfMemory.into())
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
        false => Err(out_of_memory()),
    }
}
