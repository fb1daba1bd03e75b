//! From the user's files to documents and patterns.
//!
//! A file passes through its `containers` and one of the readers in `records`, as a stream: no
//! line, record or folder listing has to fit in memory. `open` chooses them by what `detect` sees,
//! and `file` joins them. A file is read as what it is, or refused by name. `rewrite` writes one again,
//! with its records edited.

mod allowance;
mod containers;
mod detect;
mod documents;
mod file;
mod files;
mod filter;
mod kind;
mod open;
mod patterns;
mod peek;
mod records;
mod rewrite;
mod seekable;
mod settings;
mod shard;
mod source;
mod stored_settings;
mod summary;
mod table;
mod test_set;
#[cfg(test)]
mod tests;
mod tokenized;
mod walk;

pub use containers::codec::{Codec, lz4_encoder};
#[cfg(feature = "internals")]
pub use containers::unpack::exercise_unpacking;
pub use documents::{Description, DocumentSink};
pub use files::{FileSet, Listed};
pub use patterns::{Pattern, PatternReader};
pub use records::held::{Digest, Editor, Seams};
pub use records::ids::parse_ids;
pub use rewrite::{Original, Rewriter};
pub use settings::{Format, InputOptions, OnError};
pub use shard::{Part, Shard, Take};
pub use source::{Corpus, Source};
pub use stored_settings::{StoredSettings, typed_input};
pub use summary::Losses;
pub use table::{Cutting, Fields, Keeping, Reading, input_settings};
pub use test_set::Coverage;
