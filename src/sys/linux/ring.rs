//! Many direct reads for one system call, through Linux's io_uring.

use crate::sys::system::{DIRECT_ALIGNMENT, QueuedRead, ReadQueue};
use io_uring::{IoUring, opcode, types};
use std::io::ErrorKind::Interrupted;
use std::os::fd::AsRawFd;

/// The reads in flight at most.
const DEPTH: usize = 128;

pub struct Ring {
    ring: IoUring,
    process: u32,
}

impl Ring {
    /// `None` where the kernel is too old or forbids it, as most containers do.
    pub fn new() -> Option<Ring> {
        Some(Ring { ring: IoUring::new(DEPTH as u32).ok()?, process: std::process::id() })
    }

    fn read_at_once(&mut self, reads: &mut [QueuedRead], are_whole: &mut [bool]) -> Option<()> {
        let stride = reads.iter().map(|read| read.buffer.len()).max()?;
        // If a call fails, the kernel may still be writing here, so it is freed only at the end.
        let space = vec![0u8; reads.len() * stride + DIRECT_ALIGNMENT];
        let mut space = std::mem::ManuallyDrop::new(space);
        let skip = space.as_ptr().align_offset(DIRECT_ALIGNMENT);
        let aligned = space[skip..].as_mut_ptr();
        for (at, read) in reads.iter().enumerate() {
            let (file, target) =
                (types::Fd(read.file.as_raw_fd()), aligned.wrapping_add(at * stride));
            let entry =
                opcode::Read::new(file, target, read.buffer.len() as u32).offset(read.offset);
            // SAFETY: the target lies in `space`, which nothing touches or frees until the read has ended.
            unsafe { self.ring.submission().push(&entry.build().user_data(at as u64)) }.ok()?;
        }
        let mut missing = reads.len();
        while missing > 0 {
            if self.ring.submit_and_wait(missing).is_err_and(|error| error.kind() != Interrupted) {
                return None;
            }
            for done in self.ring.completion() {
                let at = done.user_data() as usize;
                are_whole[at] = usize::try_from(done.result()) == Ok(reads[at].buffer.len());
                missing -= 1;
            }
        }
        let space = std::mem::ManuallyDrop::into_inner(space);
        for (read, bytes) in reads.iter_mut().zip(space[skip..].chunks(stride)) {
            read.buffer.copy_from_slice(&bytes[..read.buffer.len()]);
        }
        Some(())
    }
}

impl ReadQueue for Ring {
    fn is_usable(&self) -> bool {
        self.process == std::process::id()
    }

    fn read(&mut self, reads: &mut [QueuedRead]) -> Option<Vec<bool>> {
        let mut are_whole = vec![false; reads.len()];
        let mut parts = reads.chunks_mut(DEPTH).zip(are_whole.chunks_mut(DEPTH));
        parts.try_for_each(|(reads, are_whole)| self.read_at_once(reads, are_whole))?;
        Some(are_whole)
    }
}
