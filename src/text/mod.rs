//! The text: all documents' bytes one after another, with a mark on the last byte of each.
//!
//! All 256 byte values are data. A suffix stops at its document's end, which sorts below every
//! byte, and equal suffixes sort by position.

mod census;
mod cursor;
mod documents;
mod raw;
mod stored;
mod window;
mod writer;

pub use census::Census;
pub use cursor::TextCursor;
pub use documents::{DocumentCursor, DocumentTable, Span};
pub use raw::RawText;
pub use stored::{Comparison, StoredText, bytes_per_block, mark_end};
pub use window::{LOOKAHEAD, Text, Window};
pub use writer::{Contents, MAX_NAME, TextWriter};

/// The most bytes in one text.
pub const MAX_TEXT: u64 = 1 << 40;

/// The longest pattern, or string of a dictionary: tries hold depths in 32 bits.
pub const MAX_PATTERN: u64 = 1 << 31;

/// A byte offset in the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(pub u64);

/// A suffix in sorted order, described against the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SortedSuffix {
    pub position: Position,
    /// The lcp above the branching byte, so that the whole is two words.
    fork: u64,
}

impl SortedSuffix {
    #[inline(always)]
    pub fn new(position: Position, lcp: u64, branch: u8) -> SortedSuffix {
        SortedSuffix { position, fork: lcp << 8 | u64::from(branch) }
    }

    /// The length of the longest common prefix with the suffix before; 0 for the first.
    #[inline(always)]
    pub fn lcp(self) -> u64 {
        self.fork >> 8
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

    /// The suffix's byte after that prefix, or 0 if it ends there.
    #[inline(always)]
    pub fn branch(self) -> u8 {
        self.fork as u8
    }
}
