//! One thread's access to a tree and its text: the blocks in hand, and the record of its steps.

use super::leaf::Leaf;
use super::node::Node;
use super::{Step, Subtree, Tree};
use crate::block::{Block, BlockNo, HeldBlock, Role, Round, Session};
use crate::error::Result;
use crate::text::{Comparison, HeldText, Position, StoredText};

/// It keeps the last blocks of each level, which neighbouring patterns share.
pub struct Searcher<'a> {
    pub tree: &'a Tree,
    pub(super) text: &'a StoredText,
    pub session: Session<'a>,
    /// Two blocks for each level, since a range has two ends.
    path: Vec<[HeldBlock; 2]>,
    pub(super) held_text: HeldText,
    /// The steps so far, if they are wanted.
    pub steps: Option<Vec<Step>>,
}

/// A key, and where it was found.
#[derive(Clone, Copy)]
pub struct Key {
    pub position: Position,
    pub(super) node: Subtree,
    pub(super) index: usize,
}

impl Key {
    #[inline]
    pub fn of(node: &Node, index: usize) -> Key {
        Key { position: node.position(index), node: node.place, index }
    }

    #[inline]
    pub fn in_leaf(leaf: &Leaf, index: usize) -> Key {
        Key { position: leaf.position(index), node: leaf.place, index }
    }
}

impl Tree {
    /// The blocks that a searcher holds, its work space for long patterns included.
    pub fn blocks_per_searcher(&self) -> usize {
        2 * self.dimensions.height as usize + 4
    }
}

impl<'a> Searcher<'a> {
    pub fn new(tree: &'a Tree, text: &'a StoredText, session: Session<'a>) -> Searcher<'a> {
        let path = vec![Default::default(); tree.dimensions.height as usize];
        Searcher { tree, text, session, path, held_text: HeldText::default(), steps: None }
    }

    fn fetch(&mut self, block: BlockNo, level: u8) -> Result<&Block> {
        let held = &mut self.path[usize::from(level)];
        if !held[0].holds(&self.tree.file, block) {
            held.swap(0, 1);
        }
        self.session.fetch(&self.tree.file, block, Searcher::role(level), &mut held[0])
    }

    /// A node's block, or `None` if `round` has been asked for it.
    #[inline]
    pub(super) fn block_or_ask(
        &mut self,
        round: Option<&mut Round<'a>>,
        place: Subtree,
    ) -> Result<Option<Block>> {
        let (file, held) = (&self.tree.file, &mut self.path[usize::from(place.level)]);
        let slot = usize::from(!held[0].holds(file, place.block));
        let role = Searcher::role(place.level);
        let block =
            self.session.fetch_or_ask(round, file, place.block, role, &mut held[slot])?.cloned();
        held.swap(0, if block.is_some() { slot } else { 0 });
        Ok(block)
    }

    fn role(level: u8) -> Role {
        if level == 0 { Role::Leaf } else { Role::Inner }
    }

    pub fn node(&mut self, place: Subtree) -> Result<Node<'_>> {
        let tree = self.tree;
        tree.parse(self.fetch(place.block, place.level)?, place)
    }

    /// A node's block, for a caller that goes on using the searcher while it looks at the node.
    pub fn block(&mut self, place: Subtree) -> Result<Block> {
        self.fetch(place.block, place.level).cloned()
    }

    pub fn leaf(&mut self, place: Subtree) -> Result<Leaf<'_>> {
        let tree = self.tree;
        tree.parse_leaf(self.fetch(place.block, 0)?, place)
    }

    /// A leaf by its number, without its parents.
    pub fn leaf_alone(&mut self, block: BlockNo) -> Result<Leaf<'_>> {
        let tree = self.tree;
        tree.parse_leaf_alone(self.fetch(block, 0)?, block)
    }

    /// Compares `pattern` with the suffix at `position`, from byte `known` on.
    pub fn compare_at(
        &mut self,
        position: Position,
        pattern: &[u8],
        known: usize,
    ) -> Result<Comparison> {
        self.text.compare(&mut self.session, &mut self.held_text, position, pattern, known)
    }

    /// Up to `limit` bytes of the suffix at `position`, from its byte `start` on, which it must have.
    pub fn bytes_at(&mut self, position: Position, start: usize, limit: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.text.append_suffix(
            &mut self.session,
            &mut self.held_text,
            position.0 + start as u64,
            limit,
            &mut bytes,
        )?;
        Ok(bytes)
    }

    /// As [`Searcher::compare_at`], for a key that `method` has chosen.
    pub fn compare(
        &mut self,
        key: Key,
        method: &'static str,
        pattern: &[u8],
        known: usize,
    ) -> Result<Comparison> {
        let comparison = self.compare_at(key.position, pattern, known)?;
        self.record_comparison(key, method, pattern, known, comparison);
        Ok(comparison)
    }

    pub(super) fn record_comparison(
        &mut self,
        key: Key,
        method: &'static str,
        pattern: &[u8],
        known: usize,
        comparison: Comparison,
    ) {
        let compared = (comparison.matched + 1).min(pattern.len()).saturating_sub(known);
        self.record(key, method, compared, comparison.matched);
    }

    /// Records a step that read no text.
    #[inline]
    pub fn note(&mut self, key: impl FnOnce() -> Key, method: &'static str, passed_down: usize) {
        if self.steps.is_some() {
            self.record(key(), method, 0, passed_down);
        }
    }

    pub fn record(&mut self, key: Key, method: &'static str, compared: usize, passed_down: usize) {
        let Some(steps) = &mut self.steps else { return };
        let reads = self.session.tally.reads() - steps.iter().map(|step| step.reads).sum::<u64>();
        let level = key.node.level;
        let block = key.node.block.0;
        let position = key.position.0;
        steps.push(Step {
            level,
            block,
            method,
            key: key.index,
            position,
            compared,
            passed_down,
            reads,
        });
    }
}
