//! The manifest: the one file that says what an index or a dictionary consists of.
//!
//! Every commit writes it in `tagged` sections. Those of format versions 1 and 2 are `positional`,
//! and are only read.

mod file;
mod model;
mod positional;
mod sections;
mod tagged;

pub use file::read_bytes;
pub use model::{MAX_HEIGHT, Manifest, SegmentEntry, Tokens};
