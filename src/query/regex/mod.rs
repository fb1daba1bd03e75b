//! Regular expressions, with the matches of `rg --only-matching`.
//!
//! Counts are exact and cost two reads, so the [plan] need not guess: it counts the sets of literals of which a match
//! must contain one, and takes the rarest. Only the [lines] around those are searched. Where they would cost more
//! than the whole text, that is [scanned](scan) on all threads.

mod engine;
mod line_ends;
mod lines;
mod matches;
mod plan;
mod scan;
mod search;
mod streaming;
mod syntax;

pub use plan::RegexPlan;
pub use search::RegexSearch;
