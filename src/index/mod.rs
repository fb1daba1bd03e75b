//! The public layer: an index as a folder of segments, its builder and its queries.

mod arrays;
mod batch;
mod builder;
mod documents;
mod folder;
mod manifest;
mod matches;
mod reader;
mod report;
mod segment;
mod shared_search;
#[cfg(test)]
mod tests;

pub use arrays::{SuffixArrayBuilder, Width};
pub use batch::{Batch, Query};
pub use builder::IndexBuilder;
pub use documents::Document;
pub use matches::{Match, Matches};
pub use reader::{Answer, Index, Info, QueryStats};
pub use report::BuildReport;
