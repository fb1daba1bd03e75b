//! How integers and bits are laid out in memory and on disk, and the byte kernels that several layers share.
//!
//! Nothing here does I/O. `block/streams/bit_fields.rs` streams the layout of `packed.rs` through files.

mod bitmap;
mod bytes;
mod integers;
mod packed;

pub use bitmap::*;
pub use bytes::*;
pub use integers::*;
pub use packed::*;

/// A number that no other run or thread draws.
pub fn random() -> u64 {
    use std::hash::BuildHasher;
    // A forked child has its parent's keys.
    std::hash::RandomState::new().hash_one(std::process::id())
}
