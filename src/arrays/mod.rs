//! Plain suffix, LCP and BWT files, for other programs to read.

mod builder;
mod bwt_file;

pub use builder::{SuffixArrayBuilder, Width};
pub use bwt_file::unbwt;
