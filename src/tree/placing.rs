//! Where a string belongs among a dictionary's keys, whose leaves are laid out as inner nodes are.

use super::patricia::with_trie;
use super::search::Candidate;
use super::searcher::Searcher;
use crate::error::Result;
use std::ops::Range;

impl Searcher<'_> {
    /// As [`Searcher::find`], but with no match, the empty range is where the pattern belongs.
    pub fn place(&mut self, pattern: &[u8]) -> Result<Range<u64>> {
        let Candidate { ranks, unverified, .. } = self.descend(pattern)?;
        let Some((key, known)) = unverified else { return Ok(ranks) };
        let comparison = self.compare_at(key.position, pattern, known)?;
        if comparison.matched == pattern.len() {
            return Ok(ranks);
        }
        let leaf = self.node(key.node)?;
        let rank = leaf.rank_of_key(with_trie(&leaf, pattern.len(), |trie| {
            trie.place(trie.blind_search(pattern), pattern, comparison)
        }));
        Ok(rank..rank)
    }
}
