//! Finding the ranks of the suffixes that start with a pattern.
//!
//! The descent reads a node a level. Each comparison starts where the one above stopped, so
//! together they read the pattern's length in text once, and three blocks more a level at most. Once
//! a key is known to match, the stored lcps alone lead to both ends of the range.

use super::node::Edge;
use super::patricia::with_trie;
use super::searcher::{Key, Searcher};
use super::separators::{self, Route};
use super::subtree::Subtree;
use crate::error::Result;
use crate::text::Position;
use std::ops::Range;

/// The result of a descent: the ranks of the matches, if there are any.
pub struct Candidate {
    pub ranks: Range<u64>,
    /// A key that must still prove to start with the pattern, and how many bytes of it are known
    /// to. A batch collects these and checks them in text order.
    pub unverified: Option<(Key, usize)>,
    /// Where an inner node has shown that nothing matches: the longest start of the pattern that does.
    pub nearest: Prefix,
}

/// So many bytes occur, there among other places.
#[derive(Clone, Copy, Default)]
pub struct Prefix {
    pub len: usize,
    pub position: Position,
}

impl Searcher<'_> {
    /// The ranks of the suffixes that start with `pattern`, which is not empty.
    pub fn find(&mut self, pattern: &[u8]) -> Result<Range<u64>> {
        let Candidate { ranks, unverified, .. } = self.descend(pattern)?;
        match unverified {
            Some((key, known))
                if self.compare(key, "blind search", pattern, known)?.matched < pattern.len() =>
            {
                Ok(0..0)
            }
            _ => Ok(ranks),
        }
    }

    /// As [`Searcher::find`], where the first `len` bytes are known to have these `ranks`. It compares only the rest.
    pub fn narrow(&mut self, pattern: &[u8], ranks: &Range<u64>, len: usize) -> Result<Range<u64>> {
        let Some(root) = self.tree.root().filter(|_| !ranks.is_empty()) else { return Ok(0..0) };
        // A node above this has no key in `ranks`, so a comparison there would start at the first byte.
        let start = self.lowest_with(root, ranks)?;
        let known_of = |rank| if ranks.contains(&rank) { len } else { 0 };
        let Candidate { ranks: own, unverified, .. } =
            self.descend_knowing(Some(start), pattern, known_of)?;
        let is_match = match unverified {
            Some((key, _)) => {
                ranks.contains(&own.start)
                    && self.compare_at(key.position, pattern, len)?.matched == pattern.len()
            }
            None => true,
        };
        Ok(if is_match { own } else { 0..0 })
    }

    /// The lowest node that has all of `ranks` below it.
    fn lowest_with(&mut self, mut place: Subtree, ranks: &Range<u64>) -> Result<Subtree> {
        while place.level > 0 {
            let child = self.node(place)?.child_with_rank(ranks.start);
            if ranks.end > child.first_rank + child.keys {
                break;
            }
            place = child;
        }
        Ok(place)
    }

    pub fn descend(&mut self, pattern: &[u8]) -> Result<Candidate> {
        self.descend_knowing(self.tree.root(), pattern, |_| 0)
    }

    /// All matches are below `start`. `known_of` gives the bytes that the key of a rank is known to share with the pattern.
    #[inline(always)]
    fn descend_knowing(
        &mut self,
        start: Option<Subtree>,
        pattern: &[u8],
        known_of: impl Fn(u64) -> usize,
    ) -> Result<Candidate> {
        let settled = |ranks| Candidate { ranks, unverified: None, nearest: Prefix::default() };
        let Some(mut place) = start else { return Ok(settled(0..0)) };
        let longest = separators::longest(self.tree.file.block_size());
        // Pass-down: some key of the current node shares this many bytes with the pattern.
        let mut known = 0;
        loop {
            if place.level == 0 {
                let leaf = self.leaf(place)?;
                let keys = leaf.blind_search(pattern);
                let unverified = Some((Key::in_leaf(&leaf, keys.start), known));
                return Ok(Candidate { unverified, ..settled(leaf.ranks(keys)) });
            }
            let block = self.block(place)?;
            let node = self.tree.parse(&block, place)?;
            let is_cut = |child: usize| usize::from(node.lcp_codes[2 * child]) >= longest;
            let matching_key = match node.separators.route(pattern, is_cut) {
                Route::Match(child) => {
                    self.note(|| Key::of(&node, 2 * child), "separator", pattern.len());
                    2 * child
                }
                Route::Child(child) => {
                    // A shorter match may be with a key on the other side of a separator.
                    (place, known) = (node.child(child), if known > longest { known } else { 0 });
                    self.note(|| Key::of(&node, 2 * child), "separator", known);
                    continue;
                }
                Route::Tie => {
                    let key = with_trie(&node, pattern.len(), |trie| trie.blind_search(pattern));
                    known = known.max(known_of(node.rank_of_key(key)));
                    let comparison =
                        self.compare(Key::of(&node, key), "blind search", pattern, known)?;
                    if comparison.matched < pattern.len() {
                        let smaller = with_trie(&node, pattern.len(), |trie| {
                            trie.place(key, pattern, comparison)
                        });
                        // Between two children, nothing matches. Within one, the pattern's two
                        // neighbours here are that child's own first and last key.
                        match node.edge(smaller) {
                            Edge::At(rank) => {
                                let nearest = Prefix {
                                    len: comparison.matched,
                                    position: node.position(key),
                                };
                                return Ok(Candidate { nearest, ..settled(rank..rank) });
                            }
                            Edge::Within(child) => (place, known) = (child, comparison.matched),
                        }
                        continue;
                    }
                    key
                }
            };
            let keys =
                with_trie(&node, pattern.len(), |trie| trie.sharing(matching_key, pattern.len()));
            let lower = node.edge(keys.start);
            let upper = node.edge(keys.end);
            return Ok(settled(
                self.follow(lower, false, pattern.len())?
                    ..self.follow(upper, true, pattern.len())?,
            ));
        }
    }

    /// Descends to one end of the matches: where an lcp drops below the pattern's length. In a
    /// child on the lower side the last key matches, and on the upper side the first.
    fn follow(&mut self, mut edge: Edge, is_upper: bool, pattern_len: usize) -> Result<u64> {
        loop {
            let place = match edge {
                Edge::At(rank) => return Ok(rank),
                Edge::Within(place) => place,
            };
            let block = self.block(place)?;
            let outermost = |keys: &Range<usize>| if is_upper { keys.end - 1 } else { keys.start };
            let gap = |keys: Range<usize>| if is_upper { keys.end } else { keys.start };
            if place.level == 0 {
                let leaf = self.tree.parse_leaf(&block, place)?;
                let keys = leaf.sharing_with_end(is_upper, pattern_len);
                self.note(|| Key::in_leaf(&leaf, outermost(&keys)), "lcp", pattern_len);
                return Ok(place.first_rank + gap(keys) as u64);
            }
            let node = self.tree.parse(&block, place)?;
            let matching_key = if is_upper { 0 } else { node.keys() - 1 };
            let keys =
                with_trie(&node, pattern_len, |trie| trie.sharing(matching_key, pattern_len));
            self.note(|| Key::of(&node, outermost(&keys)), "lcp", pattern_len);
            edge = node.edge(gap(keys));
        }
    }
}
