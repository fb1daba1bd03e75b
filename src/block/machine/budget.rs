//! M as an object: every large buffer is leased from the budget, and a lease past M fails.
//!
//! Buffers are anonymous mappings, not heap blocks, so a dropped one leaves the process at once.
//! Only a few small ones stay for reuse, within what M has free: each change to the mappings stalls the
//! page faults of all other threads.

use crate::error::{Error, ErrorKind, Result};
use crate::parallel::lock;
use crate::sys;
use bytemuck::Pod;
use memmap2::{MmapOptions, MmapRaw};
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

const HUGE_PAGE: usize = 2 << 20;
const LARGEST_SPARE: usize = 512 << 10;
const SPARES_A_THREAD: usize = 4;
/// They may lie in what a phase has set aside for the heap, so they must be few beside the 16 MiB.
const MOST_SPARE_BYTES: usize = 4 << 20;

pub struct Budget {
    limit: usize,
    used: AtomicUsize,
    /// Mappings that no buffer has, oldest first, and their bytes.
    spares: Mutex<VecDeque<MmapRaw>>,
    spare_bytes: AtomicUsize,
    most_spares: usize,
}

impl Budget {
    pub fn new(limit: usize, threads: usize) -> Arc<Budget> {
        Arc::new(Budget {
            limit,
            used: AtomicUsize::new(0),
            spares: Mutex::default(),
            spare_bytes: AtomicUsize::new(0),
            most_spares: SPARES_A_THREAD * threads.min(64),
        })
    }

    #[cfg(test)]
    pub fn available(&self) -> usize {
        self.limit - self.used.load(Relaxed)
    }

    pub fn lease(self: &Arc<Self>, bytes: usize) -> Result<Lease> {
        let fits = |used: usize| used.checked_add(bytes).filter(|&total| total <= self.limit);
        match self.used.fetch_update(Relaxed, Relaxed, fits) {
            Ok(_) => {
                while self.used.load(Relaxed) + self.spare_bytes.load(Relaxed) > self.limit
                    && self.take_spare(|_| true).is_some()
                {}
                Ok(Lease { budget: self.clone(), bytes })
            }
            Err(used) => {
                let wanted = bytes as u64;
                let available = (self.limit - used) as u64;
                Err(ErrorKind::OverBudget { wanted, available }.into())
            }
        }
    }

    pub fn buffer(self: &Arc<Self>, len: usize) -> Result<Buffer> {
        let spare =
            (len <= LARGEST_SPARE).then(|| self.take_spare(|map| map.len() == len)).flatten();
        let lease = self.lease(len)?;
        let is_used = spare.is_some();
        let map = spare.map_or_else(|| map_zeros(len), Ok)?;
        let mut buffer = Buffer {
            start: map.as_mut_ptr().wrapping_add(unused_front(&map, len)),
            len,
            memory: Arc::new(Mapping { map: Some(map), lease }),
        };
        if is_used {
            buffer.fill(0);
        }
        Ok(buffer)
    }

    fn take_spare(&self, fits: impl Fn(&MmapRaw) -> bool) -> Option<MmapRaw> {
        let mut spares = lock(&self.spares);
        let index = spares.iter().position(fits)?;
        spares.remove(index).inspect(|map| _ = self.spare_bytes.fetch_sub(map.len(), Relaxed))
    }

    fn keep_spare(&self, map: MmapRaw) {
        self.spare_bytes.fetch_add(map.len(), Relaxed);
        let mut spares = lock(&self.spares);
        spares.push_back(map);
        let is_one_too_many = spares.len() > self.most_spares;
        drop(spares);
        if is_one_too_many {
            self.take_spare(|_| true);
        }
        while self.spare_bytes.load(Relaxed) > MOST_SPARE_BYTES
            && self.take_spare(|_| true).is_some()
        {}
    }
}

/// Sorting misses the TLB all the time on small pages, and direct I/O pins a huge one at once. So a large
/// buffer starts on a huge page, in a mapping whose margins are never touched.
fn map_zeros(len: usize) -> Result<MmapRaw> {
    let margin = if len >= HUGE_PAGE { HUGE_PAGE } else { 0 };
    let map = MmapOptions::new().len(len.max(1) + margin).map_anon().map_err(Error::allocation)?;
    let map = MmapRaw::from(map);
    if margin > 0 {
        let start = unused_front(&map, len);
        sys::host().use_huge_pages(&map, start..start + len / HUGE_PAGE * HUGE_PAGE);
    }
    Ok(map)
}

fn unused_front(map: &MmapRaw, len: usize) -> usize {
    if len >= HUGE_PAGE { map.as_ptr().align_offset(HUGE_PAGE) } else { 0 }
}

struct Mapping {
    map: Option<MmapRaw>,
    lease: Lease,
}

impl Drop for Mapping {
    fn drop(&mut self) {
        if let Some(map) = self.map.take().filter(|map| map.len() <= LARGEST_SPARE) {
            self.lease.budget.keep_spare(map);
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

/// Leased bytes, zero at first. The pages of a large one become resident only when they are touched.
pub struct Buffer {
    start: *mut u8,
    len: usize,
    memory: Arc<Mapping>,
}

// SAFETY: a buffer is the only owner of its range of the mapping, like a `Box<[u8]>`.
unsafe impl Send for Buffer {}
// SAFETY: as above; shared access only reads.
unsafe impl Sync for Buffer {}

impl Buffer {
    /// For a large one of which often only the start is used. Zeroing a huge page takes longer than a query.
    pub fn with_small_first_pages(self) -> Buffer {
        if let Some(map) = self.memory.map.as_ref().filter(|_| self.len >= HUGE_PAGE) {
            let start = unused_front(map, self.len);
            sys::host()
                .use_huge_pages(map, start + HUGE_PAGE..start + self.len / HUGE_PAGE * HUGE_PAGE);
        }
        self
    }

    /// Cuts the buffer into pieces of `size` bytes, which share one mapping and one lease.
    pub(in crate::block) fn split(self, size: usize) -> Vec<Buffer> {
        let piece = |index: usize| Buffer {
            start: self.start.wrapping_add(index * size),
            len: size,
            memory: self.memory.clone(),
        };
        (0..self.len / size).map(piece).collect()
    }

    /// Keeps the first `len` bytes, and gives the next `len`.
    pub(in crate::block) fn halve(&mut self, len: usize) -> Buffer {
        assert!(2 * len <= self.len);
        self.len = len;
        Buffer { start: self.start.wrapping_add(len), len, memory: self.memory.clone() }
    }

    /// Undoes [`Buffer::halve`] on a buffer of `whole_len` bytes, whichever half this is.
    pub(in crate::block) fn rejoin(&mut self, other: Buffer, whole_len: usize) {
        assert!(self.start.addr().abs_diff(other.start.addr()) == self.len);
        self.start = self.start.min(other.start);
        self.len = whole_len;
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
        let budget = Budget::new(1000, 1);
        let mut pieces = budget.buffer(900).unwrap().split(300);
        pieces[1].fill(7);
        assert!(pieces[0].iter().chain(pieces[2].iter()).all(|&byte| byte == 0));
        pieces.truncate(1);
        assert!(budget.lease(101).is_err());
        drop(pieces);
        assert_eq!(budget.available(), 1000);
        assert!(budget.buffer(900).unwrap().iter().all(|&byte| byte == 0));
        let _claim = budget.lease(101).unwrap();
        assert_eq!(budget.spare_bytes.load(Relaxed), 0);
    }
}
