//! The text of format version 2: compressed, and still one read for a comparison.
//!
//! A block holds as many *pieces* as fit, each compressed alone and with its own document ends, so a
//! comparison decodes a few kilobytes whatever B is. The text is cut into *zones* of one length,
//! and each has a block of the *map*, which says where its blocks start. So finding a position takes
//! one look at the map, which is a thousandth of the text and is cached with the inner nodes.

mod block;
mod codec;
mod map;
mod reader;
mod writer;

#[cfg(feature = "internals")]
pub use block::exercise_text_block;
pub use reader::{DECODER_BYTES, DECODING_BYTES, Decoded, PIECE_BYTES, PackedText};
pub use writer::{Packer, pack};
