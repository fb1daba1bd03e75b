//! A dictionary of whole strings: a String B-tree that changes by copy on write.
//!
//! Nodes, text blocks and the search are those of the index. All blocks share one file. A change
//! writes new blocks for the path from its leaf to the root, and a commit replaces the manifest.

mod builder;
mod dictionary;
mod open_node;

mod space;
mod state;
#[cfg(test)]
mod tests;
mod transaction;
mod verify;
mod view;
mod writer;

pub use builder::DictionaryBuilder;
pub use dictionary::{Dictionary, DictionaryInfo};
pub use transaction::Transaction;
