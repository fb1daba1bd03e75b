//! From the user's files to documents and patterns, as streams.

mod patterns;
mod source;

pub use patterns::PatternReader;
pub use source::{Source, read_all};
