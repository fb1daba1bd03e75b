//! What the second release promised, beyond what `released/main.rs` holds of the first.
//!
//! These files pass against that release too. If a change needs an edit here, it breaks users.
//! Sizes of files, counts of transfers and the format version of a new index are no promise, and
//! neither are the words of a message.

#[cfg(not(all(feature = "cli", feature = "parquet", feature = "arrow", feature = "tokenizer")))]
compile_error!("the released features must exist, and be on by default");

mod common;
#[path = "released/second/mod.rs"]
mod second;
