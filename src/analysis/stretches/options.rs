//! What is asked for.

/// What [`Index::maximal_matches`](crate::Index::maximal_matches) reports.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct MatchOptions {
    pub(super) min_len: u64,
    pub(super) both_strands: bool,
    pub(super) max_count: u64,
}

impl MatchOptions {
    /// The stretches of at least `min_len` bytes, or tokens.
    pub fn new(min_len: u64) -> MatchOptions {
        MatchOptions { min_len, both_strands: false, max_count: u64::MAX }
    }

    /// A stretch also occurs where its reverse complement does. One that is its own counts on both strands.
    pub fn both_strands(self, both_strands: bool) -> MatchOptions {
        MatchOptions { both_strands, ..self }
    }

    /// Leaves out the stretches that occur more often.
    pub fn max_count(self, max_count: u64) -> MatchOptions {
        MatchOptions { max_count, ..self }
    }
}
