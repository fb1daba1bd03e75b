//! Finding the ranks of the suffixes that start with a pattern.
//!
//! The descent reads a node a level. Each comparison starts where the one above stopped, so
//! together they read the pattern's length in text once, and two blocks more a level at most. Once
//! a key is known to match, the stored lcps alone lead to both ends of the range.

use super::node::Node;
use super::patricia::with_trie;
use super::separators::{self, Route};
use super::{Subtree, Tree};
use crate::block::{Class, HeldBlock, Session};
use crate::error::Result;
use crate::text::{Position, StoredText};
use std::ops::Range;

/// The result of a descent: the ranks of the matches, if there are any.
pub struct Candidate {
    pub ranks: Range<u64>,
    /// A suffix that must still prove to start with the pattern, and how many bytes of it are
    /// known to. A batch collects these and checks them in text order.
    pub unverified: Option<(Position, usize)>,
}

/// One thread's walks through a tree. It keeps the last blocks of each level, which neighbouring
/// patterns share.
pub struct Searcher<'a> {
    pub(super) tree: &'a Tree,
    text: &'a StoredText,
    pub session: Session<'a>,
    /// Two blocks for each level, since a range has two ends.
    path: Vec<[HeldBlock; 2]>,
    text_block: HeldBlock,
}

/// One end of a range of matches: a rank, or somewhere inside a child.
enum Edge {
    At(u64),
    Within(Subtree),
}

impl Tree {
    /// The blocks that a searcher holds, its work space for long patterns included.
    pub fn blocks_per_searcher(&self) -> usize {
        2 * self.dimensions.height as usize + 3
    }
}

/// Reads a node through the blocks held for its level.
fn read_node<'p>(
    tree: &Tree,
    session: &mut Session,
    path: &'p mut [[HeldBlock; 2]],
    place: Subtree,
) -> Result<Node<'p>> {
    let held = &mut path[usize::from(place.level)];
    if !held[0].holds(&tree.file, place.block) {
        held.swap(0, 1);
    }
    let class = if place.level == 0 { Class::Leaf } else { Class::Inner };
    let payload = session.fetch(&tree.file, place.block, class, &mut held[0])?;
    tree.parse(payload, place)
}

impl<'a> Searcher<'a> {
    pub fn new(tree: &'a Tree, text: &'a StoredText, session: Session<'a>) -> Searcher<'a> {
        let path = vec![Default::default(); tree.dimensions.height as usize];
        Searcher { tree, text, session, path, text_block: HeldBlock::default() }
    }

    pub(super) fn node(&mut self, place: Subtree) -> Result<Node<'_>> {
        read_node(self.tree, &mut self.session, &mut self.path, place)
    }

    /// The ranks of the suffixes that start with `pattern`, which is not empty.
    pub fn find(&mut self, pattern: &[u8]) -> Result<Range<u64>> {
        let Candidate { ranks, unverified } = self.descend(pattern)?;
        match unverified {
            Some((position, known)) if !self.verify(position, pattern, known)? => Ok(0..0),
            _ => Ok(ranks),
        }
    }

    /// Whether the suffix at `position` starts with `pattern`.
    pub fn verify(&mut self, position: Position, pattern: &[u8], known: usize) -> Result<bool> {
        let comparison =
            self.text.compare(&mut self.session, &mut self.text_block, position, pattern, known)?;
        Ok(comparison.matched == pattern.len())
    }

    pub fn descend(&mut self, pattern: &[u8]) -> Result<Candidate> {
        let settled = |ranks| Candidate { ranks, unverified: None };
        let Some(mut place) = self.tree.root() else { return Ok(settled(0..0)) };
        let longest = separators::longest(self.tree.file.block_size());
        // Pass-down: some key of the current node shares this many bytes with the pattern.
        let mut known = 0;
        loop {
            let node = read_node(self.tree, &mut self.session, &mut self.path, place)?;
            if node.is_leaf() {
                return Ok(leaf_candidate(&node, pattern, known));
            }
            let matching_key = match node
                .separators
                .route(pattern, |child| usize::from(node.lcp_codes[2 * child]) >= longest)
            {
                Route::Match(child) => 2 * child,
                Route::Child(child) => {
                    // A shorter match may be with a key on the other side of a separator.
                    known = if known > longest { known } else { 0 };
                    place = node.child(child);
                    continue;
                }
                Route::Tie => {
                    let key = with_trie(&node, pattern.len(), |trie| trie.blind_search(pattern));
                    let comparison = self.text.compare(
                        &mut self.session,
                        &mut self.text_block,
                        node.position(key),
                        pattern,
                        known,
                    )?;
                    if comparison.matched < pattern.len() {
                        let smaller = with_trie(&node, pattern.len(), |trie| {
                            trie.place(key, pattern, comparison)
                        });
                        if smaller.is_multiple_of(2) {
                            // Between one child's largest key and the next one's smallest.
                            return Ok(settled(0..0));
                        }
                        // The pattern's two neighbours are the child's own first and last key.
                        (place, known) = (node.child(smaller / 2), comparison.matched);
                        continue;
                    }
                    key
                }
            };
            let [lower, upper] = edges(&node, matching_key, pattern.len());
            return Ok(settled(
                self.follow(lower, 0, pattern.len())?..self.follow(upper, 1, pattern.len())?,
            ));
        }
    }

    /// Descends to the lower (`side` 0) or upper (1) end of the matches. In a child on the lower
    /// side the last key matches, and on the upper side the first.
    fn follow(&mut self, mut edge: Edge, side: usize, pattern_len: usize) -> Result<u64> {
        loop {
            match edge {
                Edge::At(rank) => return Ok(rank),
                Edge::Within(place) => {
                    let node = self.node(place)?;
                    let [lower, upper] =
                        edges(&node, if side == 0 { node.keys() - 1 } else { 0 }, pattern_len);
                    edge = if side == 0 { lower } else { upper };
                }
            }
        }
    }
}

fn leaf_candidate(leaf: &Node, pattern: &[u8], known: usize) -> Candidate {
    with_trie(leaf, pattern.len(), |trie| {
        let key = trie.blind_search(pattern);
        let (keys, first) = (trie.sharing(key, pattern.len()), leaf.place.first_rank);
        Candidate {
            ranks: first + keys.start as u64..first + keys.end as u64,
            unverified: Some((leaf.position(key), known)),
        }
    })
}

/// Where the matches around `key` end on either side: where an lcp drops below the pattern's length.
fn edges(node: &Node, key: usize, pattern_len: usize) -> [Edge; 2] {
    let keys = with_trie(node, pattern_len, |trie| trie.sharing(key, pattern_len));
    [keys.start, keys.end].map(|gap| match gap {
        _ if node.is_leaf() => Edge::At(node.place.first_rank + gap as u64),
        _ if gap.is_multiple_of(2) => Edge::At(node.rank_of_child(gap / 2)),
        _ => Edge::Within(node.child(gap / 2)),
    })
}
