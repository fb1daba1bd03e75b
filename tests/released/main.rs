//! What version 0.1.0 promised: every public item, command, flag and JSON key.
//!
//! These files pass against that release too. If a change needs an edit here, it breaks users.
//! Sizes of files, counts of transfers and the format version of a new index are no promise.

mod command;
#[path = "../common/mod.rs"]
mod common;
mod library;
mod types;
