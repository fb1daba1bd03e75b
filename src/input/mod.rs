//! From the user's files to documents and patterns.
//!
//! A file passes through its `containers` and one of the readers in `records`, as a stream: no
//! line, record or folder listing has to fit in memory. `file` joins them, and `detect` chooses.

mod containers;
mod detect;
mod file;
mod records;

mod patterns;
mod peek;

mod settings;
mod shard;
mod source;
#[cfg(test)]
mod tests;

mod walk;

pub use patterns::{Pattern, PatternReader};
pub use settings::{Format, InputOptions};
pub use shard::Shard;
pub use source::{Corpus, DocumentSink, Source};
