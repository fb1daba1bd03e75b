//! Linux's own calls, in place of the fallbacks.

mod memory;
mod own_code;
mod range_locks;
mod ring;

use super::posix;
use super::system::{ReadQueue, System};
use memmap2::{Advice, Mmap, MmapRaw, RemapOptions};
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub struct Linux;

impl System for Linux {
    fn expect_random_reads(&self, file: &File) {
        advise(file, 0, 0, libc::POSIX_FADV_RANDOM);
    }

    fn will_read(&self, file: &File, offset: u64, len: usize) {
        advise(file, offset, len, libc::POSIX_FADV_WILLNEED);
    }

    fn reserve(&self, file: &File, offset: u64, len: u64) {
        // SAFETY: the descriptor is open, and the call touches no memory.
        unsafe { libc::fallocate(file.as_raw_fd(), 0, offset as _, len as _) };
    }

    fn start_writing_out(&self, file: &File, offset: u64, len: u64) {
        let flags = libc::SYNC_FILE_RANGE_WRITE;
        // SAFETY: the descriptor is open, and the call touches no memory. The sync reports any failure.
        unsafe { libc::sync_file_range(file.as_raw_fd(), offset as _, len as _, flags) };
    }

    fn bypass_page_cache(&self, file: &File) -> io::Result<()> {
        posix::control(file, libc::F_SETFL, libc::O_DIRECT)
    }

    fn read_queue(&self) -> Option<Box<dyn ReadQueue>> {
        Some(Box::new(ring::Ring::new()?))
    }

    fn names_descriptor(&self, path: &Path) -> bool {
        fs::read_link(path).is_ok_and(|target| target.starts_with("/proc"))
    }

    /// One page, so that an index of any size takes little address space.
    fn least_mapping(&self, _file_len: usize) -> usize {
        1
    }

    fn extend_mapping(&self, map: &mut Mmap, file_len: usize) -> io::Result<()> {
        if map.len() < file_len {
            // SAFETY: nothing refers into a mapping that is borrowed mutably.
            unsafe { map.remap(file_len, RemapOptions::new().may_move(true))? };
        }
        Ok(())
    }

    fn pin_versions(&self, file: &File) -> io::Result<bool> {
        range_locks::share_all(file)
    }

    fn unpin_before(&self, file: &File, version: u64) -> io::Result<()> {
        range_locks::release_before(file, version)
    }

    fn others_pin_before(&self, file: &File, version: u64) -> io::Result<bool> {
        range_locks::others_hold_before(file, version)
    }

    fn process_namespace(&self) -> Option<Vec<u8>> {
        let boot = fs::read("/proc/sys/kernel/random/boot_id").ok()?;
        let namespace = fs::read_link("/proc/self/ns/pid").ok()?;
        Some([&boot[..], namespace.as_os_str().as_bytes()].concat())
    }

    fn waits_so_far(&self) -> u64 {
        posix::waits(libc::RUSAGE_THREAD)
    }

    fn available_memory(&self) -> Option<u64> {
        memory::proc_bytes("/proc/meminfo", "MemAvailable:")
    }

    fn container_memory(&self) -> Option<u64> {
        let membership = fs::read_to_string("/proc/self/cgroup").ok()?;
        memory::container_limit(Path::new("/sys/fs/cgroup"), &membership)
    }

    fn address_space_used(&self) -> Option<u64> {
        memory::proc_bytes("/proc/self/status", "VmSize:")
    }

    fn data_used(&self) -> Option<u64> {
        memory::proc_bytes("/proc/self/status", "VmData:")
    }

    fn use_huge_pages(&self, map: &MmapRaw, range: Range<usize>) {
        let _ = map.advise(Advice::NoHugePage);
        let _ = map.advise_range(Advice::HugePage, range.start, range.len());
    }

    #[cfg(target_env = "gnu")]
    fn trim_heap(&self) {
        // SAFETY: the call has no preconditions.
        unsafe { libc::malloc_trim(0) };
    }

    /// glibc reserves 64 MiB for each thread that allocates, even one that only waits for a signal.
    /// So under `ulimit -v` the threads share one arena.
    #[cfg(target_env = "gnu")]
    fn spare_address_space(&self) {
        if posix::Limit::AddressSpace.get().is_some() {
            // SAFETY: the call takes plain integers.
            unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
        }
    }

    fn map_code_sparingly(&self) {
        own_code::map_sparingly();
    }
}

fn advise(file: &File, offset: u64, len: usize, advice: libc::c_int) {
    // SAFETY: the descriptor is open, and the call touches no memory. Advice may fail freely.
    unsafe { libc::posix_fadvise(file.as_raw_fd(), offset as _, len as _, advice) };
}
