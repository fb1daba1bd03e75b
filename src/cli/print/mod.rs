//! What commands print and write: rows, messages, excerpts and reports.

pub mod cleaned;
pub mod excerpt;
pub mod report;
pub mod rows;
mod spelling;
pub mod stats;
pub mod symbols;
pub mod trace;

pub use sbtree::escape;
