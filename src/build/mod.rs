//! From documents to segments, and every change to an index. `pipeline` has the stages.

mod addition;
mod builder;
mod checkpoint;
mod compact;
mod estimate;
mod folding;
mod merge;
mod namesakes;
mod pipeline;
mod remove;
mod sameness;
mod survey;
#[cfg(test)]
mod tests;
mod tokens;
mod watched;

pub use builder::IndexBuilder;
pub use estimate::Estimate;
pub use merge::MergeBuilder;
