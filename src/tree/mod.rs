//! The String B-tree of Ferragina and Grossi (1999) over a text's suffixes.
//!
//! A node is one block and carries the Patricia trie of its keys. A search reads one node a
//! level and compares the pattern with at most one key there, from where the level above
//! stopped: O(|P|/B + log_B N) transfers. Inner nodes also keep short separators, so most searches
//! read text only once, at the leaf.
//!
//! [`search`] is the descent, [`patricia`] an inner node's trie, and [`compact`] a leaf's.

mod branches;
mod byte_key;
mod check;
mod children;
mod compact;
mod encode;
#[cfg(feature = "internals")]
mod exercise;
mod file;
mod following;
mod inner;
mod inner_builder;
mod leaf;
mod loader;
mod longest;
mod placing;

mod node;
mod patricia;
mod ranks;
mod report;
mod scan;
mod search;
mod searcher;
mod separators;
mod step;
mod subtree;

pub use branches::{Branch, BranchFile, BranchSize, check_branches, write_branches};
pub use byte_key::ByteKey;
pub use encode::{Summary, write_keys};
#[cfg(feature = "internals")]
pub use exercise::{exercise_leaf, exercise_node};
pub use inner_builder::{Child, InnerBuilder};
pub use leaf::{Leaf, LeafFormat};
pub use loader::{Loader, range_unit};
pub use node::{Edge, Header, Node};
pub use patricia::with_trie;
pub use search::{Prefix, Search};
pub use searcher::{Key, Searcher};
pub use separators::length as separator_length;
pub use step::Step;

pub use file::{Dimensions, Tree};
pub use subtree::Subtree;
