//! Blocks kept in memory: an LRU cache between queries, and the few in hand during one.

use super::budget::Lease;
use super::checked::{BlockNo, CheckedFile};
use super::context::Context;
use crate::error::{Error, Result};
use crate::parallel::lock;
use crate::size::Size;
use lru::LruCache;
use std::sync::{Arc, Mutex};

/// A verified block, checksum included.
pub type Block = Arc<[u8]>;

type Address = (u64, BlockNo);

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

    fn get(&self, address: Address, role: Role) -> Option<Block> {
        lock(&self.lists)[role.list()].get(&address).cloned()
    }

    fn put(&self, address: Address, role: Role, block: &Block) {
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

/// What some queries have cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub node_reads: u64,
    pub text_reads: u64,
    pub document_reads: u64,
    pub cache_hits: u64,
}

impl Tally {
    pub fn reads(&self) -> u64 {
        self.node_reads + self.text_reads + self.document_reads
    }

    pub fn add(&mut self, other: Tally) {
        self.node_reads += other.node_reads;
        self.text_reads += other.text_reads;
        self.document_reads += other.document_reads;
        self.cache_hits += other.cache_hits;
    }
}

/// A slot for the block that a reader used last, which it gets again for nothing.
#[derive(Clone, Default)]
pub struct HeldBlock(Option<(Address, Block)>);

impl HeldBlock {
    pub fn holds(&self, file: &CheckedFile, number: BlockNo) -> bool {
        self.0.as_ref().is_some_and(|(address, _)| *address == (file.identity, number))
    }
}

/// One thread's access to index blocks, with the tally of its cost.
pub struct Session<'a> {
    cache: Option<&'a Cache>,
    pub tally: Tally,
}

impl<'a> Session<'a> {
    pub fn new(cache: Option<&'a Cache>) -> Session<'a> {
        Session { cache: cache.filter(|cache| cache.capacity > 0), tally: Tally::default() }
    }

    /// A block: from `held`, else from the cache, else from the disk.
    pub fn fetch<'h>(
        &mut self,
        file: &CheckedFile,
        number: BlockNo,
        role: Role,
        held: &'h mut HeldBlock,
    ) -> Result<&'h Block> {
        let address = (file.identity, number);
        let block = match held.0.take() {
            Some((at, block)) if at == address => {
                self.tally.cache_hits += 1;
                block
            }
            other => self.load(file, address, role, other.map(|(_, block)| block))?,
        };
        Ok(&held.0.insert((address, block)).1)
    }

    fn load(
        &mut self,
        file: &CheckedFile,
        address: Address,
        role: Role,
        spare: Option<Block>,
    ) -> Result<Block> {
        if let Some(block) = self.cache.and_then(|cache| cache.get(address, role)) {
            self.tally.cache_hits += 1;
            return Ok(block);
        }
        let spare = spare.filter(|block| Arc::strong_count(block) == 1);
        let mut block =
            spare.unwrap_or_else(|| std::iter::repeat_n(0, file.block_size()).collect());
        file.read(address.1, Arc::make_mut(&mut block))?;
        *match role {
            Role::Inner | Role::Leaf => &mut self.tally.node_reads,
            Role::Text | Role::TextMap => &mut self.tally.text_reads,
            Role::Documents => &mut self.tally.document_reads,
        } += 1;
        if let Some(cache) = self.cache {
            cache.put(address, role, &block);
        }
        Ok(block)
    }

    /// Writes a block, to the cache too.
    pub fn write(
        &mut self,
        file: &CheckedFile,
        number: BlockNo,
        role: Role,
        mut block: Vec<u8>,
    ) -> Result<()> {
        file.write(number, &mut block)?;
        self.cache
            .into_iter()
            .for_each(|cache| cache.put((file.identity, number), role, &block[..].into()));
        Ok(())
    }

    /// Fills `out` from byte `start` of the stream that a file's payloads make.
    pub fn read_bytes(
        &mut self,
        file: &CheckedFile,
        mut start: u64,
        mut out: &mut [u8],
        held: &mut HeldBlock,
    ) -> Result<()> {
        let payload = file.payload_bytes() as u64;
        while !out.is_empty() {
            let block = self.fetch(file, BlockNo(start / payload), Role::Documents, held)?;
            let bytes = &block[(start % payload) as usize..payload as usize];
            let (now, later) = out.split_at_mut(out.len().min(bytes.len()));
            now.copy_from_slice(&bytes[..now.len()]);
            (start, out) = (start + now.len() as u64, later);
        }
        Ok(())
    }
}
