//! Finding the ranks of the suffixes that start with a pattern.
//!
//! The descent reads a node a level. Each comparison starts where the one above stopped, so
//! together they read the pattern's length in text once, and three blocks more a level at most. Once
//! a key is known to match, the stored lcps alone lead to both ends of the range.
//!
//! A [`Search`] goes from [`Stage`] to stage, and each starts with the blocks that it needs. So it can
//! pause there, while those are read together with the blocks of other searches.

use super::node::{Edge, Node};
use super::patricia::with_trie;
use super::searcher::{Key, Searcher};
use super::separators::{self, Route};
use super::subtree::Subtree;
use crate::block::{Block, Round};
use crate::error::Result;
use crate::text::{Comparing, Comparison, Position};
use std::ops::Range;

/// The result of a descent: the ranks of the matches, if there are any.
#[derive(Clone, Default)]
pub struct Candidate {
    pub ranks: Range<u64>,
    /// A key that must still prove to start with the pattern, and how many bytes of it are known
    /// to. A batch collects these and checks them in text order.
    pub(super) unverified: Option<(Key, usize)>,
    /// Where an inner node has shown that nothing matches: the longest start of the pattern that does.
    pub(super) nearest: Prefix,
}

impl Candidate {
    fn settled(ranks: Range<u64>) -> Candidate {
        Candidate { ranks, ..Candidate::default() }
    }

    /// What a [`Search::comparison`] must confirm, if the ranks are not certain.
    pub fn comparison(&self) -> Option<(Position, usize)> {
        self.unverified.map(|(key, known)| (key.position, known))
    }
}

/// So many bytes occur, there among other places.
#[derive(Clone, Copy, Default)]
pub struct Prefix {
    pub len: usize,
    pub position: Position,
}

/// A search for one pattern, as far as it has come.
pub struct Search {
    stage: Stage,
    /// Whether it goes on from the leaf to the text.
    verifies: bool,
    /// The keys of these ranks are known to share so many bytes with the pattern.
    shared: (Range<u64>, usize),
}

enum Stage {
    Root,
    /// Pass-down: some key of this node shares `known` bytes with the pattern.
    Node {
        place: Subtree,
        known: usize,
    },
    /// The separators of an inner node leave the way open, so blind search has chosen a key to compare.
    Tie {
        node: Block,
        key: Key,
        comparing: Comparing,
    },
    /// A key matches, and these lead to the lower and the upper end of all that do.
    Ends([Edge; 2]),
    /// The ranks are those of the matches if this comparison finds the whole pattern.
    Verify {
        ranks: Range<u64>,
        comparing: Comparing,
    },
    Done(Candidate),
}

impl Search {
    /// It ends with the ranks of the matches.
    pub fn whole() -> Search {
        Search { verifies: true, ..Search::descent() }
    }

    /// It may end with a [comparison](Candidate::comparison) still to make.
    pub fn descent() -> Search {
        Search { stage: Stage::Root, verifies: false, shared: (0..0, 0) }
    }

    /// It ends with no ranks unless the suffix at `position` starts with the pattern.
    pub fn comparison(position: Position, known: usize) -> Search {
        let comparing = Comparing::new(position, known);
        Search { stage: Stage::Verify { ranks: 0..1, comparing }, ..Search::whole() }
    }

    /// It has found these ranks already.
    pub fn done(ranks: Range<u64>) -> Search {
        Search { stage: Stage::Done(Candidate::settled(ranks)), ..Search::whole() }
    }

    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done(_))
    }

    /// The result of a search that is done.
    pub fn candidate(&self) -> Candidate {
        match &self.stage {
            Stage::Done(candidate) => candidate.clone(),
            _ => unreachable!("a search without a round, or whose round is empty, is done"),
        }
    }
}

impl<'a> Searcher<'a> {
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
        let stage = Stage::Node { place: self.lowest_with(root, ranks)?, known: 0 };
        let mut search = Search { stage, verifies: false, shared: (ranks.clone(), len) };
        self.go_on(None, &mut search, pattern)?;
        let Candidate { ranks: own, unverified, .. } = search.candidate();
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
        let mut search = Search::descent();
        self.go_on(None, &mut search, pattern).map(|()| search.candidate())
    }

    /// Goes on until the search is done, or has asked `round` for a block.
    pub fn go_on(
        &mut self,
        mut round: Option<&mut Round<'a>>,
        search: &mut Search,
        pattern: &[u8],
    ) -> Result<()> {
        loop {
            let round = round.as_deref_mut();
            search.stage = match &mut search.stage {
                Stage::Root => match self.tree.root() {
                    Some(place) => Stage::Node { place, known: 0 },
                    None => Stage::Done(Candidate::default()),
                },
                &mut Stage::Node { place, known } => match self.block_or_ask(round, place)? {
                    None => return Ok(()),
                    Some(block) if place.level == 0 => {
                        self.enter_leaf(&block, place, known, search, pattern)?
                    }
                    Some(block) => self.enter_node(block, place, known, search, pattern)?,
                },
                Stage::Tie { node, key, comparing } => {
                    let Some(comparison) = self.go_on_comparing(round, comparing, pattern)? else {
                        return Ok(());
                    };
                    self.record_comparison(
                        *key,
                        "blind search",
                        pattern,
                        comparing.known,
                        comparison,
                    );
                    break_tie(&self.tree.parse(node, key.node)?, key.index, comparison, pattern)
                }
                Stage::Ends(edges) => match self.follow_both(round, edges, pattern.len())? {
                    Some(ranks) => Stage::Done(Candidate::settled(ranks)),
                    None => return Ok(()),
                },
                Stage::Verify { ranks, comparing } => {
                    let Some(comparison) = self.go_on_comparing(round, comparing, pattern)? else {
                        return Ok(());
                    };
                    let is_match = comparison.matched == pattern.len();
                    Stage::Done(Candidate::settled(if is_match { ranks.clone() } else { 0..0 }))
                }
                Stage::Done(_) => return Ok(()),
            };
        }
    }

    #[inline]
    fn go_on_comparing(
        &mut self,
        round: Option<&mut Round<'a>>,
        comparing: &mut Comparing,
        pattern: &[u8],
    ) -> Result<Option<Comparison>> {
        self.text.go_on_comparing(&mut self.session, round, &mut self.held_text, comparing, pattern)
    }

    #[inline]
    fn enter_leaf(
        &self,
        block: &[u8],
        place: Subtree,
        known: usize,
        search: &Search,
        pattern: &[u8],
    ) -> Result<Stage> {
        let leaf = self.tree.parse_leaf(block, place)?;
        let keys = leaf.blind_search(pattern);
        let (key, ranks) = (Key::in_leaf(&leaf, keys.start), leaf.ranks(keys));
        Ok(match search.verifies {
            true => Stage::Verify { ranks, comparing: Comparing::new(key.position, known) },
            false => Stage::Done(Candidate {
                unverified: Some((key, known)),
                ..Candidate::settled(ranks)
            }),
        })
    }

    #[inline]
    fn enter_node(
        &mut self,
        block: Block,
        place: Subtree,
        known: usize,
        search: &Search,
        pattern: &[u8],
    ) -> Result<Stage> {
        let longest = separators::longest(self.tree.file.block_size());
        let node = self.tree.parse(&block, place)?;
        let is_cut = |child: usize| usize::from(node.lcp_codes[2 * child]) >= longest;
        Ok(match node.separators.route(pattern, is_cut) {
            Route::Match(child) => {
                self.note(|| Key::of(&node, 2 * child), "separator", pattern.len());
                ends_around(&node, 2 * child, pattern.len())
            }
            Route::Child(child) => {
                // A shorter match may be with a key on the other side of a separator.
                let known = if known > longest { known } else { 0 };
                self.note(|| Key::of(&node, 2 * child), "separator", known);
                Stage::Node { place: node.child(child), known }
            }
            Route::Tie => {
                let index = with_trie(&node, pattern.len(), |trie| trie.blind_search(pattern));
                let (ranks, shared) = &search.shared;
                let known = if ranks.contains(&node.rank_of_key(index)) {
                    known.max(*shared)
                } else {
                    known
                };
                let key = Key::of(&node, index);
                Stage::Tie { node: block, key, comparing: Comparing::new(key.position, known) }
            }
        })
    }

    /// The ranks between two edges, once both have been followed to a leaf.
    fn follow_both(
        &mut self,
        mut round: Option<&mut Round<'a>>,
        edges: &mut [Edge; 2],
        pattern_len: usize,
    ) -> Result<Option<Range<u64>>> {
        for (edge, is_upper) in edges.iter_mut().zip([false, true]) {
            while let Edge::Within(place) = *edge
                && let Some(block) = self.block_or_ask(round.as_deref_mut(), place)?
            {
                *edge = self.follow(&block, place, is_upper, pattern_len)?;
            }
        }
        Ok(if let [Edge::At(lower), Edge::At(upper)] = *edges { Some(lower..upper) } else { None })
    }

    /// One level towards an end of the matches: where an lcp drops below the pattern's length. In a
    /// child on the lower side the last key matches, and on the upper side the first.
    fn follow(
        &mut self,
        block: &[u8],
        place: Subtree,
        is_upper: bool,
        pattern_len: usize,
    ) -> Result<Edge> {
        let outermost = |keys: &Range<usize>| if is_upper { keys.end - 1 } else { keys.start };
        let gap = |keys: Range<usize>| if is_upper { keys.end } else { keys.start };
        if place.level == 0 {
            let leaf = self.tree.parse_leaf(block, place)?;
            let keys = leaf.sharing_with_end(is_upper, pattern_len);
            self.note(|| Key::in_leaf(&leaf, outermost(&keys)), "lcp", pattern_len);
            return Ok(Edge::At(place.first_rank + gap(keys) as u64));
        }
        let node = self.tree.parse(block, place)?;
        let matching_key = if is_upper { 0 } else { node.keys() - 1 };
        let keys = with_trie(&node, pattern_len, |trie| trie.sharing(matching_key, pattern_len));
        self.note(|| Key::of(&node, outermost(&keys)), "lcp", pattern_len);
        Ok(node.edge(gap(keys)))
    }
}

/// Where a search goes once it has compared the pattern with the `key` that blind search chose.
fn break_tie(node: &Node, key: usize, comparison: Comparison, pattern: &[u8]) -> Stage {
    if comparison.matched == pattern.len() {
        return ends_around(node, key, pattern.len());
    }
    let smaller = with_trie(node, pattern.len(), |trie| trie.place(key, pattern, comparison));
    // Between two children, nothing matches. Within one, the pattern's two neighbours here are that
    // child's own first and last key.
    match node.edge(smaller) {
        Edge::At(rank) => {
            let nearest = Prefix { len: comparison.matched, position: node.position(key) };
            Stage::Done(Candidate { nearest, ..Candidate::settled(rank..rank) })
        }
        Edge::Within(place) => Stage::Node { place, known: comparison.matched },
    }
}

fn ends_around(node: &Node, matching_key: usize, pattern_len: usize) -> Stage {
    let keys = with_trie(node, pattern_len, |trie| trie.sharing(matching_key, pattern_len));
    Stage::Ends([node.edge(keys.start), node.edge(keys.end)])
}
