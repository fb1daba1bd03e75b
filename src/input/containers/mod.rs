//! What is wrapped around a file's text: compression and encodings. Each gives a stream of bytes.

pub mod decode;
pub mod unpack;
