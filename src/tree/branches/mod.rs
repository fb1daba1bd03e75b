//! The continuations of the *wide* nodes of a token index's suffix tree, stored as lists.
//!
//! A binary trie does not know its branches' symbols, so each costs a read of the text. After a space
//! there may be tens of thousands. A list has them all, the most frequent first, in a byte or two each.
//! The file has the lists, and then a directory of their nodes; `docs/format.md` has the layout.

mod file;
mod wide_nodes;
mod writer;

pub use file::{Branch, BranchFile, BranchSize};
pub use writer::{check_branches, write_branches};
