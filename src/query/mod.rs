//! From patterns to answers: single searches, batches, and the matches in text order.

mod answer;
mod batch;
mod candidates;
mod context;
mod iupac;
mod matches;
mod matching;
mod memo;
mod minima;
mod nested;
mod next;
mod pair_sorter;
mod pattern;
mod portion;
mod regex;
mod rounds;
mod sample;
mod score;
mod search;
mod select;
mod shared_search;
mod smallest;
mod strands;

pub use answer::Answer;
pub use batch::{Batch, Located, Query};
pub use matches::{Match, Matches, Shortcut};
pub use matching::{Matching, Strand, complement};
pub use minima::RangeMinima;
pub use nested::NestedRanges;
pub use next::{Continuation, ContinuationStream, Continuations, NextOptions};
pub use regex::{RegexPlan, RegexSearch};
pub use score::{Score, Scorer};
pub use select::{Selection, Selector};
pub use shared_search::READERS_PER_CORE;
