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

// The crate exports all of these.
pub use answer::Answer;
pub use batch::{Batch, Located, Query};
pub use matches::{Match, Matches};
pub use matching::{Matching, Strand};
pub use next::{Continuation, ContinuationStream, Continuations, NextOptions};
pub use regex::{RegexPlan, RegexSearch};
pub use score::Score;
pub use select::{Selection, Selector};

pub(crate) use matches::Shortcut;
pub(crate) use matching::complement;
pub(crate) use minima::RangeMinima;
pub(crate) use nested::NestedRanges;
pub(crate) use score::Scorer;
pub(crate) use shared_search::READERS_PER_CORE;
