//! Suffixes as the sorter hands them to the tree.

/// A byte offset in the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(pub u64);

/// Where a suffix leaves the one before it in sorted order: their lcp, and its own byte after that.
/// The two share a word, which streams and permuters carry as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fork(u64);

impl Fork {
    /// The bytes that a packed fork takes beyond its lcp's.
    pub const LABEL_BYTES: usize = 1;

    #[inline(always)]
    pub fn new(lcp: u64, branch: u8) -> Fork {
        Fork(lcp << 8 | u64::from(branch))
    }

    /// The largest in a text of `len` bytes, when packed.
    pub fn largest(len: u64) -> Fork {
        Fork::new(len, u8::MAX)
    }

    #[inline(always)]
    pub fn packed(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub fn from_packed(packed: u64) -> Fork {
        Fork(packed)
    }

    /// The length of the longest common prefix; 0 for the first suffix.
    #[inline(always)]
    pub fn lcp(self) -> u64 {
        self.0 >> 8
    }

    /// The suffix's byte after that prefix, or 0 if it ends there.
    #[inline(always)]
    pub fn branch(self) -> u8 {
        self.0 as u8
    }

    /// The fork of the same two suffixes without their first `bytes`, which they share.
    #[inline(always)]
    pub fn shortened(self, bytes: u64) -> Fork {
        Fork(self.0 - (bytes << 8))
    }
}

/// A suffix in sorted order, described against the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SortedSuffix {
    pub position: Position,
    pub fork: Fork,
}

impl SortedSuffix {
    #[inline(always)]
    pub fn new(position: Position, lcp: u64, branch: u8) -> SortedSuffix {
        SortedSuffix { position, fork: Fork::new(lcp, branch) }
    }

    #[inline(always)]
    pub fn lcp(self) -> u64 {
        self.fork.lcp()
    }

    #[inline(always)]
    pub fn branch(self) -> u8 {
        self.fork.branch()
    }

    /// This suffix described against the one before `previous`, as when that is taken out: it
    /// forks off where the two lcps are smaller.
    #[inline(always)]
    pub fn past(self, previous: SortedSuffix) -> SortedSuffix {
        SortedSuffix {
            fork: if self.lcp() <= previous.lcp() { self.fork } else { previous.fork },
            ..self
        }
    }
}
