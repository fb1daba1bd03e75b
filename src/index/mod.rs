//! The public layer: an index as a folder of segments, its builder and its queries.

mod answer;
mod arrays;
mod batch;
mod builder;
mod bwt_file;
mod checkpoint;
mod compact;
mod documents;
mod estimate;
mod folder;
mod folding;
mod manifest;
mod matches;
mod matching;
mod merge;
mod nested;
mod output;
mod pipeline;
mod reader;
mod remove;
mod report;
mod sameness;
mod segment;
mod shared_search;
mod smallest;
mod strands;
#[cfg(test)]
mod tests;
mod verify;

pub use answer::Answer;
pub use arrays::{SuffixArrayBuilder, Width};
pub use batch::{Batch, Located, Query};
pub use builder::IndexBuilder;
pub use bwt_file::unbwt;
pub use documents::Document;
pub use estimate::Estimate;
pub use folder::{Purpose, WritableFolder};
pub use manifest::{FORMAT_VERSION, MAX_HEIGHT, Manifest, segment_folder};
pub use matches::{Match, Matches};
pub use matching::{Matching, Strand, complement};
pub use nested::NestedRanges;
pub use output::{Draft, OutputFile, check_outputs};
pub use reader::{Index, Info, QueryStats};
pub use report::{BuildReport, ChangeReport};
pub use segment::Segment;
