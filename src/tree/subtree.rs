//! Where a node lies, and which ranks it holds.

use crate::block::BlockNo;

/// A node as its parent describes it.
#[derive(Clone, Copy, Debug)]
pub struct Subtree {
    pub block: BlockNo,
    /// 0 for a leaf.
    pub level: u8,
    /// The rank of its smallest suffix.
    pub first_rank: u64,
    /// The number of suffixes below it.
    pub keys: u64,
}
