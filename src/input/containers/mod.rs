//! What is wrapped around a file's text: archives, compression and encodings. Each gives streams of bytes.

pub mod ahead;
pub mod archive;
mod bzip2_blocks;
pub mod codec;
pub mod decode;
pub mod encoding;
pub mod unpack;
mod zstd_frames;
