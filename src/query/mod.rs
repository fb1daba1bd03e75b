//! From patterns to answers: single searches, batches, and the matches in text order.

mod answer;
mod batch;
mod candidates;
mod context;
mod matches;
mod matching;
mod nested;
mod next;
mod score;
mod search;
mod shared_search;
mod smallest;
mod strands;

pub use answer::Answer;
pub use batch::{Batch, Located, Query};
pub use matches::{Match, Matches};
pub use matching::{Matching, Strand, complement};
pub use nested::NestedRanges;
pub use next::{Continuation, Continuations, NextOptions};
pub use score::{Score, Scorer};
