//! Checks that every inner node tells the truth about the nodes below it.
//!
//! It reads each node once, and the text at the two ends of each leaf.

use super::byte_key::ByteKey;
use super::children::{branch_in, branch_request};
use super::encode::Summary;
use super::node::Node;
use super::{Subtree, Tree, separators};
use crate::block::{Context, Session};
use crate::error::Result;
use crate::text::{Fork, HeldText, SortedSuffix, StoredText};

struct Walk<'a, V> {
    tree: &'a Tree,
    text: &'a StoredText,
    held_text: HeldText,
    forks: Vec<Fork>,
    visit: V,
    leaves: u64,
    nodes: u64,
}

impl Tree {
    /// Walks the whole tree, and gives `visit` the leaves' keys in order, each with its label.
    pub fn check(
        &self,
        context: &Context,
        text: &StoredText,
        visit: impl FnMut(SortedSuffix, u8) -> Result<()>,
    ) -> Result<()> {
        let _path = context.lease((self.dimensions.height as usize + 4) * context.block_size())?;
        let mut walk = Walk {
            tree: self,
            text,
            held_text: HeldText::default(),
            forks: Vec::new(),
            visit,
            leaves: 0,
            nodes: 0,
        };
        self.root().map(|root| walk.subtree(root)).transpose()?;
        match (walk.leaves, walk.nodes) == (self.dimensions.leaves, self.dimensions.blocks) {
            true => Ok(()),
            false => Err(self.file.damaged("it does not have the nodes that the manifest counts")),
        }
    }
}

impl<V: FnMut(SortedSuffix, u8) -> Result<()>> Walk<'_, V> {
    fn subtree(&mut self, place: Subtree) -> Result<Summary> {
        let file = &self.tree.file;
        let mut block = vec![0; file.block_size()];
        file.read(place.block, &mut block)?;
        self.nodes += 1;
        if place.level == 0 {
            return self.leaf(&block, place);
        }
        let node = self.tree.parse(&block, place)?;
        match self.first_misdescribed_child(&node)? {
            Some(child) => {
                Err(file.damaged(format!("block {} misdescribes its child {child}", place.block.0)))
            }
            None => Ok(Summary::of(node.byte_keys(), place.keys)),
        }
    }

    fn leaf(&mut self, block: &[u8], place: Subtree) -> Result<Summary> {
        let leaf = self.tree.parse_leaf(block, place)?;
        let is_in_sequence = place.block.0 == self.leaves;
        leaf.decode_forks(&mut self.forks)
            .filter(|()| is_in_sequence)
            .ok_or_else(|| self.tree.misplaced(place.block))?;
        self.leaves += 1;
        let mut forks = self.forks.iter().copied().enumerate();
        leaf.for_each_position(0..leaf.keys(), |position| {
            let (key, fork) = forks.next().unwrap_or_default();
            (self.visit)(SortedSuffix { position, fork }, leaf.label(key, fork))
        })?;
        let first = SortedSuffix { position: leaf.position(0), fork: self.forks[0] };
        let shallowest = self.forks[1..].iter().copied().min().unwrap_or(first.fork);
        let last = SortedSuffix { position: leaf.position(leaf.keys() - 1), fork: shallowest };
        Ok(Summary {
            first: self.by_bytes(first)?,
            last: self.by_bytes(last)?,
            suffixes: place.keys,
        })
    }

    fn by_bytes(&mut self, key: SortedSuffix) -> Result<ByteKey> {
        let (position, len) = branch_request(key);
        let branch = branch_in(key, &self.text_at(position, len)?);
        Ok(ByteKey::new(key.position, key.lcp(), branch.unwrap_or(0)))
    }

    fn first_misdescribed_child(&mut self, node: &Node) -> Result<Option<usize>> {
        let mut keys = node.byte_keys();
        let mut separators = node.separators.decode();
        for child in 0..node.keys() / 2 {
            let Summary { first, last, .. } = self.subtree(node.child(child))?;
            if [keys.next(), keys.next()] != [Some(first), Some(last)]
                || (child > 0 && separators.next() != Some(self.separator(first)?))
            {
                return Ok(Some(child));
            }
        }
        Ok(None)
    }

    fn separator(&mut self, key: ByteKey) -> Result<Vec<u8>> {
        self.text_at(key.position.0, separators::length(key.lcp(), self.tree.file.block_size()))
    }

    fn text_at(&mut self, position: u64, len: usize) -> Result<Vec<u8>> {
        if position >= self.text.contents().text_bytes {
            return Err(self.tree.file.damaged("it has keys beyond the text"));
        }
        let mut bytes = Vec::new();
        self.text.append_suffix(
            &mut Session::new(None),
            &mut self.held_text,
            position,
            len,
            &mut bytes,
        )?;
        Ok(bytes)
    }
}
