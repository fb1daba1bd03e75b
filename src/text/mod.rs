//! The text: all documents' bytes one after another, with a mark on the last byte of each.
//!
//! All 256 byte values are data. A suffix stops at its document's end, which sorts below every
//! byte, and equal suffixes sort by position.

mod alphabet;
mod census;
mod contents;
mod cursor;
mod documents;
mod fields;
mod normal;
mod packed;
mod piece;
mod plain;
mod raw;
mod starts;
mod stored;
mod suffix;
mod symbols;
mod tokenizer;
mod window;
mod word_table;
mod words;
mod writer;

pub use alphabet::{Alphabet, Vocabulary};
pub use census::Census;
pub use contents::{Contents, MAX_FIELDS, MAX_NAME, MAX_PATTERN, MAX_TEXT};
pub use cursor::TextCursor;
pub use documents::{DocumentCursor, DocumentTable, Span};
pub use fields::StoredFields;
pub use normal::{Normalization, Normalizer, has_decomposed_accent};
#[cfg(feature = "internals")]
pub use packed::exercise_text_block;
pub use packed::{DECODER_BYTES, DECODING_BYTES, PIECE_BYTES, Packer};
pub use plain::{bytes_per_block, mark_end};
pub use raw::RawText;
pub use starts::{ANCHOR_REACH, Anchors, KeyPositions, Starts};
pub use stored::{Comparing, Comparison, HeldText, StoredText, TextLayout};
pub use suffix::{Fork, Position, SortedSuffix, SuffixFilter, SuffixLane};
pub use symbols::Symbols;
pub use tokenizer::{
    Decoder, EXCERPT_BYTES, Excerpt, Excerpter, IDS_AFTER, IDS_BEFORE, PackedTokenizer, Stitcher,
    StoredTokenizer, THREAD_BYTES, Tokenizer, TokenizerFile, text_of_part,
};
pub use window::{LOOKAHEAD, Text, Window};
pub use words::{CHARACTER_BYTES, Character, first_word, starts_word_at};
pub use writer::TextWriter;
