//! The leaves of format version 2: a binary Patricia trie in about a byte a key, searched as it lies.
//!
//! This is Morrison's trie, stored as Clark and Munro's compact PAT tree is. A node is only the
//! [bit](crate::text::Fork) at which its two subtrees differ, and the way on is the pattern's bit
//! there. Each node is one Huffman code for its shape and its distance from its parent, followed by
//! its right subtree and then its left. Large nodes say how to jump the right one, so a search decodes
//! a small part of the leaf. `docs/format.md` has the layout.

mod builder;
mod code;
mod header;
mod leaf;
mod positions;
#[cfg(test)]
mod tests;

pub use builder::{Ends, LeafBuilder};
pub use header::PositionWidth;
pub use leaf::CompactLeaf;
