//! The public layer: an index as a folder of segments, its builder and its queries.

mod answer;
mod array_file;
mod arrays;
mod batch;
mod builder;
mod bwt_file;
mod checkpoint;
mod documents;
mod estimate;
mod folder;
mod manifest;
mod matches;
mod matching;
mod pipeline;
mod reader;
mod report;
mod segment;
mod shared_search;
#[cfg(test)]
mod tests;
mod verify;

pub use answer::Answer;
pub use arrays::{SuffixArrayBuilder, Width};
pub use batch::{Batch, Query};
pub use builder::IndexBuilder;
pub use bwt_file::unbwt;
pub use documents::Document;
pub use estimate::Estimate;
#[cfg(feature = "internals")]
pub use manifest::Manifest;
pub use matches::{Match, Matches};
pub use matching::{Matching, Strand, complement};
pub use reader::{Index, Info, QueryStats};
pub use report::BuildReport;
pub use segment::Segment;
