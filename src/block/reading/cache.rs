//! Blocks that stay in memory from one query to the next.

use crate::block::files::checked::BlockNo;
use crate::block::machine::budget::Lease;
use crate::block::machine::context::Context;
use crate::error::{Error, Result};
use crate::parallel::lock;
use crate::size::Size;
use lru::LruCache;
use std::sync::{Arc, Mutex};

/// A verified block, checksum included.
pub type Block = Arc<[u8]>;

/// A file's identity, and a block of it.
pub type Address = (u64, BlockNo);

/// What a block holds, for the statistics and for eviction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Inner,
    Leaf,
    Text,
    TextMap,
    Documents,
}

impl Role {
    /// Which list of the cache it goes to.
    fn list(self) -> usize {
        usize::from(!matches!(self, Role::Inner | Role::TextMap))
    }
}

/// Two LRU lists. Many queries share an inner node or the map, and few share any other block, so the others
/// are evicted first, down to a sixteenth of the cache.
pub struct Cache {
    capacity: usize,
    lists: Mutex<[LruCache<Address, Block>; 2]>,
    lease: Lease,
}

impl Cache {
    /// The cache that the options ask for, less what queries cannot do without.
    pub fn as_configured(context: &Context) -> Result<Cache> {
        let memory = context.memory() as u64;
        let wanted = context.options().cache.unwrap_or(memory / 4);
        if wanted > memory {
            return Err(Error::invalid(format!(
                "a cache of {} is more than the memory of {}",
                Size(wanted),
                Size(memory)
            )));
        }
        let bytes =
            wanted.min(memory - (memory / 8).max(24 * context.block_size() as u64)) as usize;
        const ENTRY_OVERHEAD: usize = 128;
        Ok(Cache {
            capacity: bytes / (context.block_size() + ENTRY_OVERHEAD),
            lists: Mutex::new([LruCache::unbounded(), LruCache::unbounded()]),
            lease: context.lease(bytes)?,
        })
    }

    pub fn bytes(&self) -> usize {
        self.lease.bytes()
    }

    pub(super) fn is_off(&self) -> bool {
        self.capacity == 0
    }

    pub(super) fn get(&self, address: Address, role: Role) -> Option<Block> {
        lock(&self.lists)[role.list()].get(&address).cloned()
    }

    pub(super) fn put(&self, address: Address, role: Role, block: &Block) {
        let lists = &mut *lock(&self.lists);
        lists[role.list()].put(address, block.clone());
        let [inner, others] = lists;
        if inner.len() + others.len() > self.capacity {
            match others.len() > self.capacity / 16 {
                true => others.pop_lru(),
                false => inner.pop_lru(),
            };
        }
    }
}
