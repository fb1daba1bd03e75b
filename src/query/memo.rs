//! The results that were used last, in a fixed amount of memory. A repetitive query asks for the same ones again and again.

use lru::LruCache;
use std::hash::Hash;

/// An entry's links, its place in the table, and the allocator's own words.
const ENTRY_OVERHEAD: usize = 96;

pub struct Memo<K, V> {
    /// Each value with its entry's bytes.
    entries: LruCache<K, (V, usize)>,
    bytes: usize,
    memory: usize,
}

impl<K: Hash + Eq, V> Memo<K, V> {
    pub fn new(memory: usize) -> Memo<K, V> {
        Memo { entries: LruCache::unbounded(), bytes: 0, memory }
    }

    pub fn get(&mut self, key: &K) -> Option<&V> {
        self.entries.get(key).map(|(value, _)| value)
    }

    /// `heap_bytes` are those that the value owns. One that is too large for the memo is not kept.
    pub fn put(&mut self, key: K, value: V, heap_bytes: usize) {
        let bytes = size_of::<(K, V)>() + ENTRY_OVERHEAD + heap_bytes;
        if bytes > self.memory {
            return;
        }
        self.bytes += bytes;
        self.bytes -= self.entries.put(key, (value, bytes)).map_or(0, |(_, replaced)| replaced);
        while self.bytes > self.memory
            && let Some((_, (_, freed))) = self.entries.pop_lru()
        {
            self.bytes -= freed;
        }
    }
}
