//! The suffix tree's questions, answered by scans of the suffix order. Each stays within M,
//! however large the corpus or the result.

mod common;
mod duplicates;
mod extension;
mod joined;
mod mum_candidates;
mod mums;
mod overlap;
mod repeats;
mod scores;
mod side_corpus;
mod until;
mod walk;

pub use duplicates::Passage;
pub use mums::{Mum, MumFinder, Mums};
pub use overlap::Overlap;
pub use repeats::Repeat;
pub use walk::InnerNode;

use crate::error::{Error, Result};

fn check_min_len(min_len: u64) -> Result<()> {
    if min_len == 0 { Err(Error::invalid("the least length must be at least 1")) } else { Ok(()) }
}
