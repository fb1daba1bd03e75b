//! Suffixes as the sorter hands them to the tree.

use crate::error::Result;

/// A byte offset in the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(pub u64);

/// The first bit at which a suffix differs from the one before it in sorted order.
///
/// A byte counts as nine bits: a 1 that says that the suffix goes on, then its own, highest first.
/// So the earlier suffix has a 0 at the fork and the later a 1, and a trie needs no labels. Equal
/// suffixes fork where they end. The fork of any two suffixes is the least of those between them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fork(pub u64);

const BITS_A_BYTE: u64 = 9;

impl Fork {
    /// At `bit`, from 0 to 8, of the byte after `lcp` equal ones.
    #[inline(always)]
    pub const fn new(lcp: u64, bit: u8) -> Fork {
        Fork(lcp * BITS_A_BYTE + bit as u64)
    }

    /// The bit at which two suffixes differ, from their bytes after the common prefix; `None` is an end.
    #[inline(always)]
    pub fn bit_between(earlier: Option<u8>, later: Option<u8>) -> u8 {
        earlier
            .zip(later)
            .map_or(0, |(earlier, later)| ((earlier ^ later) | 1).leading_zeros() as u8 + 1)
    }

    /// The largest in a text of `len` bytes.
    pub fn largest(len: u64) -> Fork {
        Fork::new(len, 8)
    }

    /// The length of the longest common prefix; 0 for the first suffix.
    #[inline(always)]
    pub fn lcp(self) -> u64 {
        self.0 / BITS_A_BYTE
    }

    #[inline(always)]
    pub fn bit(self) -> u8 {
        (self.0 % BITS_A_BYTE) as u8
    }

    /// Whether a string that has `byte` after the lcp has a 1 at the fork.
    #[inline(always)]
    pub fn is_one_in(self, byte: u8) -> bool {
        (0x100 | u32::from(byte)) << self.bit() & 0x100 != 0
    }

    /// The fork of the same two suffixes without their first `bytes`, which they share.
    #[inline(always)]
    pub fn shortened(self, bytes: u64) -> Fork {
        Fork(self.0 - bytes * BITS_A_BYTE)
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
    pub fn lcp(self) -> u64 {
        self.fork.lcp()
    }
}

/// Takes suffixes out of a sorted stream. The next one that stays inherits the least of their forks.
pub struct SuffixFilter(Fork);

impl SuffixFilter {
    pub fn new() -> SuffixFilter {
        SuffixFilter(Fork(u64::MAX))
    }

    /// The suffix, against the last that stayed, if it `stays`.
    #[inline(always)]
    pub fn pass(&mut self, suffix: SortedSuffix, stays: bool) -> Option<SortedSuffix> {
        self.0 = self.0.min(suffix.fork);
        stays.then(|| SortedSuffix {
            fork: std::mem::replace(self, SuffixFilter::new()).0,
            ..suffix
        })
    }
}

/// Ranges of the suffix order that one thread reads, while others read the ranges between.
pub trait SuffixLane: Send {
    /// Gives `visit` the suffixes of its next range, and says whether there was one.
    fn read_range(&mut self, visit: impl FnMut(SortedSuffix) -> Result<()>) -> Result<bool>;
}
