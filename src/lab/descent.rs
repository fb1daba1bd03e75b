//! Textbook descents of the B-tree. They ignore the separators, and search every node on the way
//! to each end of the matches. The two ends share their path until it forks.

use crate::error::Result;
use crate::tree::{Edge, Key, Leaf, Node, Searcher, with_trie};
use std::ops::Range;

/// How a pattern is placed among a node's keys.
#[derive(Clone, Copy)]
pub enum InNode {
    BinarySearch,
    BlindSearch { pass_down: bool },
}

pub fn descend(searcher: &mut Searcher, pattern: &[u8], method: InNode) -> Result<Range<u64>> {
    let Some(root) = searcher.tree.root() else { return Ok(0..0) };
    let [lower, upper] =
        Descent { searcher, pattern, method }.ends(Edge::Within(root), 0, [true; 2])?;
    Ok(lower..upper)
}

struct Descent<'d, 's> {
    searcher: &'d mut Searcher<'s>,
    pattern: &'d [u8],
    method: InNode,
}

impl Descent<'_, '_> {
    /// The ranks of the lower and the upper end, of which only the `wanted` mean anything.
    fn ends(&mut self, edge: Edge, known: usize, wanted: [bool; 2]) -> Result<[u64; 2]> {
        let place = match edge {
            Edge::At(rank) => return Ok([rank; 2]),
            Edge::Within(place) => place,
        };
        let block = self.searcher.block(place)?;
        if place.level == 0 {
            let leaf = self.searcher.tree.parse_leaf(&block, place)?;
            return self.ends_in_leaf(&leaf, known, wanted);
        }
        let node = self.searcher.tree.parse(&block, place)?;
        let (keys, known) = match self.method {
            InNode::BinarySearch => {
                (self.binary_search(node.keys(), |key| Key::of(&node, key), wanted)?, 0)
            }
            InNode::BlindSearch { pass_down } => {
                self.blind_search(&node, if pass_down { known } else { 0 })?
            }
        };
        if wanted == [true; 2] && !keys.is_empty() {
            let [lower, _] = self.ends(node.edge(keys.start), known, [true, false])?;
            let [_, upper] = self.ends(node.edge(keys.end), known, [false, true])?;
            return Ok([lower, upper]);
        }
        self.ends(node.edge(if wanted[0] { keys.start } else { keys.end }), known, wanted)
    }

    fn ends_in_leaf(&mut self, leaf: &Leaf, known: usize, wanted: [bool; 2]) -> Result<[u64; 2]> {
        let keys = match self.method {
            InNode::BinarySearch => {
                self.binary_search(leaf.keys(), |key| Key::in_leaf(leaf, key), wanted)?
            }
            InNode::BlindSearch { pass_down } => {
                let keys = leaf.blind_search(self.pattern);
                let known = if pass_down { known } else { 0 };
                let comparison = self.searcher.compare(
                    Key::in_leaf(leaf, keys.start),
                    "blind search",
                    self.pattern,
                    known,
                )?;
                // A leaf without a match is reached only if there is none, and then any empty range will do.
                if comparison.matched == self.pattern.len() { keys } else { 0..0 }
            }
        };
        let ranks = leaf.ranks(keys);
        Ok([ranks.start, ranks.end])
    }

    /// The matching keys, or the empty range where they would be, and the longest match.
    fn blind_search(&mut self, node: &Node, known: usize) -> Result<(Range<usize>, usize)> {
        let pattern = self.pattern;
        with_trie(node, pattern.len(), |trie| {
            let key = trie.blind_search(pattern);
            let comparison =
                self.searcher.compare(Key::of(node, key), "blind search", pattern, known)?;
            if comparison.matched == pattern.len() {
                return Ok((trie.sharing(key, pattern.len()), pattern.len()));
            }
            let smaller = trie.place(key, pattern, comparison);
            Ok((smaller..smaller, comparison.matched))
        })
    }

    fn binary_search(
        &mut self,
        keys: usize,
        key_at: impl Fn(usize) -> Key,
        wanted: [bool; 2],
    ) -> Result<Range<usize>> {
        // For each end, the keys that may still be it. A probe narrows every end that it is among.
        let mut open = [0..keys, 0..keys];
        for end in (0..2).filter(|&end| wanted[end]) {
            while !open[end].is_empty() {
                let middle = open[end].start.midpoint(open[end].end);
                let comparison =
                    self.searcher.compare(key_at(middle), "binary search", self.pattern, 0)?;
                let is_before = [
                    comparison.suffix_is_less,
                    comparison.suffix_is_less || comparison.matched == self.pattern.len(),
                ];
                for (open, is_before) in
                    open.iter_mut().zip(is_before).filter(|(open, _)| open.contains(&middle))
                {
                    *open = if is_before { middle + 1..open.end } else { open.start..middle };
                }
            }
        }
        Ok(open[0].start..open[1].start)
    }
}
