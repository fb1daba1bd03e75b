//! A node in memory, while it changes.
//!
//! A leaf owns its short strings: they lie in a few text blocks that are written again with it,
//! so a deletion leaves no hole. A long string has an extent of its own, which never moves.
//! Only a long string starts at the first byte of a block.

use super::view::View;
use crate::bits::array;
use crate::block::{BlockNo, HeldBlock, Role, Session};
use crate::error::Result;
use crate::text::{HeldText, bytes_per_block};
use crate::tree::{ByteKey, Child, Subtree, Summary};
use std::ops::Range;

/// The text blocks that a leaf may own.
pub const LEAF_TEXT_BLOCKS: usize = 4;
/// A node's payload ends with the generation that wrote it.
pub const STAMP_BYTES: usize = 8;

/// The longest string that a leaf owns.
pub fn longest_short(block_size: usize) -> usize {
    bytes_per_block(block_size) / 4
}

#[derive(Clone)]
pub struct Entry {
    pub key: ByteKey,
    /// A short string's place among its open node's bytes; empty for a long one.
    pub bytes: Range<usize>,
}

/// A leaf has entries, and an inner node children.
#[derive(Default)]
pub struct OpenNode {
    pub level: u8,
    pub entries: Vec<Entry>,
    pub bytes: Vec<u8>,
    pub children: Vec<Child>,
}

/// The blocks that a stored node takes.
pub struct Footprint {
    pub blocks: Vec<u64>,
    pub generation: u64,
}

impl OpenNode {
    /// Reads the node at `place`. Its first key's fork and separator are kept only by an ancestor,
    /// since they depend on a neighbour; they come from `described`.
    pub fn read(
        view: &View,
        session: &mut Session,
        place: Subtree,
        described: Option<&Child>,
    ) -> Result<(OpenNode, Footprint)> {
        let file = view.tree.file();
        let mut held = HeldBlock::default();
        let block = session
            .fetch(
                file,
                place.block,
                if place.level == 0 { Role::Leaf } else { Role::Inner },
                &mut held,
            )?
            .clone();
        let node = view.tree.parse(&block, place)?;
        let generation = u64::from_le_bytes(array(&block, file.payload_bytes() - STAMP_BYTES));
        let mut open = OpenNode { level: place.level, ..OpenNode::default() };
        let mut footprint = Footprint { blocks: vec![place.block.0], generation };
        let mut keys: Vec<_> = node.byte_keys().collect();
        let fork = described.map_or(ByteKey::default(), |child| child.summary.first);
        keys[0] = ByteKey::new(keys[0].position, fork.lcp(), fork.branch());

        if !node.is_leaf() {
            let separators =
                std::iter::once(described.map_or(Vec::new(), |child| child.separator.clone()))
                    .chain(node.separators.decode());
            let child = |(index, (&[first, last], separator)): (_, (&[ByteKey; 2], _))| {
                let Subtree { block, keys: suffixes, .. } = node.child(index);
                Child { summary: Summary { first, last, suffixes }, block, separator }
            };
            open.children =
                keys.as_chunks().0.iter().zip(separators).enumerate().map(child).collect();
            if 2 * open.children.len() != keys.len() {
                return Err(file.damaged(format!("block {} has broken separators", place.block.0)));
            }
            return Ok((open, footprint));
        }
        let per_block = bytes_per_block(file.block_size()) as u64;
        let mut held = HeldText::default();
        for key in keys {
            let start = open.bytes.len();
            let BlockNo(owned) = BlockNo(key.position.0 / per_block);
            if !key.position.0.is_multiple_of(per_block) {
                view.text.append_suffix(
                    session,
                    &mut held,
                    key.position.0,
                    longest_short(file.block_size()),
                    &mut open.bytes,
                )?;
                footprint.blocks.extend((footprint.blocks.last() != Some(&owned)).then_some(owned));
            }
            open.entries.push(Entry { key, bytes: start..open.bytes.len() });
        }
        Ok((open, footprint))
    }

    pub fn len(&self) -> usize {
        self.entries.len() + self.children.len()
    }

    /// Roughly the share of a node that each entry or child takes. It only chooses where to cut and
    /// when to merge: whether a node fits is decided by encoding it.
    pub fn shares(&self, block_size: usize) -> impl Iterator<Item = f64> {
        let text_room = (LEAF_TEXT_BLOCKS * bytes_per_block(block_size)) as f64;
        let entries = self
            .entries
            .iter()
            .map(move |entry| (7.0 / block_size as f64).max(entry.bytes.len() as f64 / text_room));
        entries.chain(
            self.children
                .iter()
                .map(move |child| (22 + child.separator.len() / 4) as f64 / block_size as f64),
        )
    }

    pub fn load(&self, block_size: usize) -> f64 {
        self.shares(block_size).sum()
    }

    pub fn insert(&mut self, at: usize, key: ByteKey, short: &[u8]) {
        self.entries
            .insert(at, Entry { key, bytes: self.bytes.len()..self.bytes.len() + short.len() });
        self.bytes.extend_from_slice(short);
    }

    pub fn append(&mut self, mut other: OpenNode) {
        other.entries.iter().for_each(|entry| {
            self.insert(self.entries.len(), entry.key, &other.bytes[entry.bytes.clone()])
        });
        self.children.append(&mut other.children);
    }

    /// Cuts it in two where `load` is reached, leaving at least two on each side.
    pub fn split(mut self, load: f64, block_size: usize) -> [OpenNode; 2] {
        let mut so_far = 0.0;
        let reached = self.shares(block_size).take_while(|share| {
            so_far += share;
            so_far <= load
        });
        let at = reached.count().min(self.len().saturating_sub(2)).max(2);
        let mut right = OpenNode { level: self.level, ..OpenNode::default() };
        right.children = self.children.split_off(at.min(self.children.len()));
        for entry in self.entries.split_off(at.min(self.entries.len())) {
            right.insert(right.entries.len(), entry.key, &self.bytes[entry.bytes]);
        }
        [self, right]
    }
}
