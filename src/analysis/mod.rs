//! The suffix tree's questions, answered by scans of the suffix order. Each stays within M,
//! however large the corpus or the result.

mod bases;
mod common;
mod duplicates;
mod extension;
mod joined;
mod mem_pairs;
mod mum_candidates;
mod mums;
mod overlap;
mod repeats;
mod scores;
mod side_corpus;
mod stretches;
mod until;
mod walk;

// The crate exports all of these.
pub use duplicates::Passage;
pub use mums::{Mum, MumFinder, Mums, Uniqueness};
pub use overlap::Overlap;
pub use repeats::Repeat;
pub use stretches::{MatchOptions, Stretch, Stretches};
pub use walk::InnerNode;

use crate::error::{Error, Result};

fn check_min_len(min_len: u64) -> Result<()> {
    if min_len == 0 { Err(Error::invalid("the least length must be at least 1")) } else { Ok(()) }
}
