//! How much disk a machine's temporary files and output take.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
pub struct DiskUse {
    temporary_files: AtomicU64,
    temp_bytes: AtomicU64,
    peak_temp_bytes: AtomicU64,
    /// What has been added to files that stay.
    output_bytes: AtomicU64,
}

impl DiskUse {
    /// A number, from 1, by which messages can name a file that has no name.
    pub(in crate::block) fn number_temporary_file(&self) -> u64 {
        self.temporary_files.fetch_add(1, Relaxed) + 1
    }

    pub fn temp_grew(&self, bytes: u64) {
        self.peak_temp_bytes.fetch_max(self.temp_bytes.fetch_add(bytes, Relaxed) + bytes, Relaxed);
    }

    pub fn temp_shrank(&self, bytes: u64) {
        self.temp_bytes.fetch_sub(bytes, Relaxed);
    }

    pub fn output_grew(&self, bytes: u64) {
        self.output_bytes.fetch_add(bytes, Relaxed);
    }

    pub fn output_bytes(&self) -> u64 {
        self.output_bytes.load(Relaxed)
    }

    /// Says that what was added since [`DiskUse::output_bytes`] gave `bytes` is being deleted.
    pub fn output_shrank_to(&self, bytes: u64) {
        self.output_bytes.store(bytes, Relaxed);
    }

    /// What the files take now.
    pub fn bytes(&self) -> u64 {
        self.temp_bytes.load(Relaxed) + self.output_bytes.load(Relaxed)
    }

    pub fn peak_temp_bytes(&self) -> u64 {
        self.peak_temp_bytes.load(Relaxed)
    }
}
