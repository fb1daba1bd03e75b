//! The machine of the I/O model: what all jobs on one store share.

use super::budget::Budget;
use super::disk_use::DiskUse;
use crate::block::storage::local_directory::LocalDirectory;
use crate::block::streams::double_buffer::Background;
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};

/// Enough for every stream of the widest phase to have a block.
pub const LEAST_BLOCKS: u64 = 32;
const LEAST_MEMORY: u64 = 32 << 10;

pub struct Machine {
    pub tmp_dir: PathBuf,
    pub budget: Arc<Budget>,
    /// The part of M that is lost for good.
    pub withheld: AtomicUsize,
    pub disk: DiskUse,
    pub local: Arc<LocalDirectory>,
    pub background: OnceLock<Option<Background>>,
    pub salts: AtomicU64,
}

impl Machine {
    pub fn new(options: &Options, default_tmp_dir: &Path) -> Result<Machine> {
        let Options { memory, block_size, threads, .. } = *options;
        if !is_block_size(block_size) {
            let detail = format!(
                "the block size must be a power of two from 512 to 1 MiB, not {block_size}"
            );
            return Err(Error::invalid(detail));
        }
        let least = least_memory(block_size);
        if memory < least {
            return Err(ErrorKind::MemoryTooSmall { memory, least, block_size }.into());
        }
        if threads == 0 {
            return Err(Error::invalid("the number of threads must be at least 1"));
        }
        Ok(Machine {
            tmp_dir: options.tmp_dir.clone().unwrap_or_else(|| default_tmp_dir.to_owned()),
            budget: Budget::new(memory as usize, threads),
            withheld: AtomicUsize::new(0),
            disk: DiskUse::default(),
            local: Arc::new(LocalDirectory::new(options)),
            background: OnceLock::new(),
            salts: AtomicU64::new(0),
        })
    }
}

pub fn is_block_size(bytes: u64) -> bool {
    bytes.is_power_of_two() && (512..=1 << 20).contains(&bytes)
}

pub fn least_memory(block_size: u64) -> u64 {
    LEAST_MEMORY.max(LEAST_BLOCKS * block_size)
}
