//! Text to ids and back, by a Hugging Face `tokenizer.json`.
//!
//! The tokenizer itself needs some hundred bytes for each of its input, so a long text goes through it in
//! overlapping [excerpts](excerpts), whose tokens are [stitched](stitch) together.

mod decode;
mod excerpts;
mod file;
mod model;
#[cfg(feature = "tokenizer")]
mod small_cache;
#[cfg(feature = "tokenizer")]
mod steps;
mod stitch;
#[cfg(feature = "tokenizer")]
mod translate;

pub use decode::{Decoder, IDS_AFTER, IDS_BEFORE, text_of_part};
pub use excerpts::{EXCERPT_BYTES, Excerpt, Excerpter};
pub use file::{PackedTokenizer, StoredTokenizer, TokenizerFile};
pub use model::Tokenizer;
pub use stitch::{Stitcher, THREAD_BYTES};
