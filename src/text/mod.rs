//! The text: all documents' bytes one after another, with a mark on the last byte of each.
//!
//! All 256 byte values are data. A suffix stops at its document's end, which sorts below every
//! byte, and equal suffixes sort by position.

mod census;
mod contents;
mod cursor;
mod documents;
mod raw;
mod stored;
mod suffix;
mod window;
mod writer;

pub use census::Census;
pub use contents::{Contents, MAX_NAME, MAX_PATTERN, MAX_TEXT};
pub use cursor::TextCursor;
pub use documents::{DocumentCursor, DocumentTable, Span};
pub use raw::RawText;
pub use stored::{Comparison, StoredText, bytes_per_block, mark_end};
pub use suffix::{Fork, Position, SortedSuffix};
pub use window::{LOOKAHEAD, Text, Window};
pub use writer::TextWriter;
