//! A key of a trie that branches by bytes, as inner nodes and a dictionary's leaves do.

use crate::text::Position;

/// A key, described against the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ByteKey {
    pub position: Position,
    lcp: u64,
    branch: u8,
}

impl ByteKey {
    #[inline(always)]
    pub fn new(position: Position, lcp: u64, branch: u8) -> ByteKey {
        ByteKey { position, lcp, branch }
    }

    /// The length of the longest common prefix with the key before; 0 for the first.
    #[inline(always)]
    pub fn lcp(self) -> u64 {
        self.lcp
    }

    /// The key's byte after that prefix, or 0 if it ends there.
    #[inline(always)]
    pub fn branch(self) -> u8 {
        self.branch
    }

    /// This key described against the one before `previous`, as when that is taken out: it
    /// forks off where the two lcps are smaller.
    #[inline(always)]
    pub fn past(self, previous: ByteKey) -> ByteKey {
        if self.lcp <= previous.lcp {
            self
        } else {
            ByteKey { position: self.position, ..previous }
        }
    }
}
