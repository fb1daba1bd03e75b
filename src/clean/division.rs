//! How the steps of a cleaning divide M. Steps follow one another, so each has all of it.

use crate::block::{Context, divide};

pub struct Division {
    /// What a walk over the files is told that it has, as a reader would be. It takes an eighth of that.
    pub listing: usize,
    /// In the survey: for the identities of the test set's files, and for sorting the names of the outputs.
    pub identities: usize,
    pub names: usize,
    /// For the readers of the corpus, together with the test set's filter.
    pub reading: usize,
    /// What that filter is sure to leave to the search.
    pub least_search: usize,
    /// For all threads that write files again.
    pub rewriting: usize,
}

impl Division {
    pub fn of(context: &Context) -> Division {
        const WALK: (usize, usize) = (1, 16);
        let memory = context.memory();
        let [identities, names, walk] = divide(memory, [(1, 8), (1, 2), WALK]);
        let [reading, _for_streams] = divide(memory, [(7, 8), (1, 8)]);
        let [least_search, _for_filter] = divide(memory, [(3, 4), (1, 4)]);
        let [rewriting, _] = divide(memory, [(3, 4), WALK]);
        Division { listing: 8 * walk, identities, names, reading, least_search, rewriting }
    }
}
