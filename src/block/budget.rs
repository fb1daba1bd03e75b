//! M as an object: every large buffer is leased from the budget, and a lease past M fails.
//!
//! Buffers are anonymous mappings, not heap blocks, so a dropped one leaves the process at once.

use crate::error::{Error, ErrorKind, Result};
use bytemuck::Pod;
use memmap2::{MmapOptions, MmapRaw};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

pub struct Budget {
    limit: usize,
    used: AtomicUsize,
}

impl Budget {
    pub fn new(limit: usize) -> Arc<Budget> {
        Arc::new(Budget { limit, used: AtomicUsize::new(0) })
    }

    #[cfg(test)]
    pub fn available(&self) -> usize {
        self.limit - self.used.load(Relaxed)
    }

    pub fn lease(self: &Arc<Self>, bytes: usize) -> Result<Lease> {
        let fits = |used: usize| used.checked_add(bytes).filter(|&total| total <= self.limit);
        match self.used.fetch_update(Relaxed, Relaxed, fits) {
            Ok(_) => Ok(Lease { budget: self.clone(), bytes }),
            Err(used) => {
                let wanted = bytes as u64;
                let available = (self.limit - used) as u64;
                Err(ErrorKind::OverBudget { wanted, available }.into())
            }
        }
    }
}

/// A claim on part of M, given back when dropped. It also stands for memory on the heap.
pub struct Lease {
    budget: Arc<Budget>,
    bytes: usize,
}

impl Lease {
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Relaxed);
    }
}

/// Leased bytes, zero at first. Pages become resident only when they are touched.
pub struct Buffer {
    start: *mut u8,
    len: usize,
    memory: Arc<(MmapRaw, Lease)>,
}

// SAFETY: a buffer is the only owner of its range of the mapping, like a `Box<[u8]>`.
unsafe impl Send for Buffer {}
// SAFETY: as above; shared access only reads.
unsafe impl Sync for Buffer {}

impl Buffer {
    pub(super) fn new(lease: Lease) -> Result<Buffer> {
        let len = lease.bytes;
        let map = MmapOptions::new().len(len.max(1)).map_anon();
        let map = MmapRaw::from(map.map_err(Error::allocation)?);
        // Sorting misses the TLB all the time on small pages. The advice is optional.
        #[cfg(target_os = "linux")]
        if len >= 2 << 20 {
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Ok(Buffer { start: map.as_mut_ptr(), len, memory: Arc::new((map, lease)) })
    }

    /// Cuts the buffer into pieces of `size` bytes, which share one mapping and one lease.
    pub(super) fn split(self, size: usize) -> Vec<Buffer> {
        let piece = |index: usize| Buffer {
            start: self.start.wrapping_add(index * size),
            len: size,
            memory: self.memory.clone(),
        };
        (0..self.len / size).map(piece).collect()
    }

    /// The buffer as an array of `T`.
    #[inline]
    pub fn typed<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(&self[..self.len / size_of::<T>() * size_of::<T>()])
    }

    #[inline]
    pub fn typed_mut<T: Pod>(&mut self) -> &mut [T] {
        let whole = self.len / size_of::<T>() * size_of::<T>();
        bytemuck::cast_slice_mut(&mut self[..whole])
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        // SAFETY: the range lies in a mapping that `memory` keeps alive, and no other buffer has it.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `deref`, and `&mut self` makes the access exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lease_past_the_limit_fails_until_the_last_piece_is_back() {
        let budget = Budget::new(1000);
        let mut pieces = Buffer::new(budget.lease(900).unwrap()).unwrap().split(300);
        pieces[1].fill(7);
        assert!(pieces[0].iter().chain(pieces[2].iter()).all(|&byte| byte == 0));
        pieces.truncate(1);
        assert!(budget.lease(101).is_err());
        drop(pieces);
        assert_eq!(budget.available(), 1000);
    }
}
