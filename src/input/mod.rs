//! From the user's files to documents and patterns.
//!
//! A file passes through its `containers` and one of the readers in `records`, as a stream: no
//! line, record or folder listing has to fit in memory. `open` chooses them by what `detect` sees,
//! and `file` joins them. A file is read as what it is, or refused by name.

mod allowance;
mod containers;
mod detect;
mod documents;
mod file;
mod filter;
mod kind;
mod open;
mod patterns;
mod peek;
mod records;
mod seekable;
mod settings;
mod shard;
mod source;
mod summary;
#[cfg(test)]
mod tests;
mod walk;

#[cfg(feature = "internals")]
pub use containers::unpack::exercise_unpacking;
pub use documents::{Description, DocumentSink};
pub use patterns::{Pattern, PatternReader};
pub use settings::{Format, InputOptions, OnError};
pub use shard::Shard;
pub use source::{Corpus, Source};
