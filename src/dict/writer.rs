//! Puts open nodes and long strings into new blocks, splitting what does not fit.

use super::open_node::{LEAF_TEXT_BLOCKS, OpenNode, STAMP_BYTES, longest_short};
use super::space::{Space, order_of};
use super::view::View;
use crate::bits::bits_for;
use crate::block::{BlockNo, Role, Session};
use crate::error::Result;
use crate::text::{HeldText, Position, bytes_per_block, mark_end};
use crate::tree::{ByteKey, Child, Header, InnerBuilder, Summary, separator_length, write_keys};

pub struct NodeWriter<'a> {
    pub view: View,
    pub session: Session<'a>,
    pub space: Space<'a>,
}

impl NodeWriter<'_> {
    pub fn block_size(&self) -> usize {
        self.view.tree.file().block_size()
    }

    fn per_block(&self) -> usize {
        bytes_per_block(self.block_size())
    }

    fn room(&self) -> usize {
        self.view.tree.file().payload_bytes() - STAMP_BYTES
    }

    /// The extent of a string of `len` bytes, if it is long: its order.
    pub fn order_of_string(&self, len: usize) -> Option<usize> {
        (len > longest_short(self.block_size()))
            .then(|| order_of(len.div_ceil(self.per_block()) as u64))
    }

    /// Adds `string` to a leaf at `at`, with its fork. A long one goes to disk now.
    pub fn add_string(
        &mut self,
        leaf: &mut OpenNode,
        at: usize,
        string: &[u8],
        lcp: usize,
    ) -> Result<()> {
        let key = |position| {
            ByteKey::new(Position(position), lcp as u64, string.get(lcp).copied().unwrap_or(0))
        };
        let Some(order) = self.order_of_string(string.len()) else {
            leaf.insert(at, key(0), string);
            return Ok(());
        };
        let first = self.space.allocate(order)?;
        let per_block = self.per_block();
        for (index, bytes) in string.chunks(per_block).enumerate() {
            let mut block = vec![0; self.block_size()];
            block[..bytes.len()].copy_from_slice(bytes);
            if index * per_block + bytes.len() == string.len() {
                mark_end(&mut block, per_block, bytes.len() - 1);
            }
            self.session.write(
                self.view.tree.file(),
                BlockNo(first + index as u64),
                Role::Text,
                block,
            )?;
        }
        leaf.insert(at, key(first * per_block as u64), b"");
        Ok(())
    }

    /// The separator before a key that is on disk.
    pub fn separator(&mut self, key: ByteKey) -> Result<Vec<u8>> {
        let len = separator_length(key.lcp(), self.block_size());
        let mut bytes = Vec::new();
        self.view.text.append_suffix(
            &mut self.session,
            &mut HeldText::default(),
            key.position.0,
            len,
            &mut bytes,
        )?;
        Ok(bytes)
    }

    /// Writes an open node as one node, or as several if it is too large.
    pub fn store(&mut self, mut open: OpenNode) -> Result<Vec<Child>> {
        let stored =
            if open.level == 0 { self.try_leaf(&mut open)? } else { self.try_inner(&open)? };
        if let Some(child) = stored {
            return Ok(vec![child]);
        }
        let half = open.load(self.block_size()) / 2.0;
        let [left, right] = open.split(half, self.block_size());
        Ok([self.store(left)?, self.store(right)?].concat())
    }

    fn put_node(&mut self, role: Role, fill: impl FnOnce(&mut [u8])) -> Result<BlockNo> {
        let mut block = vec![0; self.block_size()];
        let room = self.room();
        fill(&mut block[..room]);
        block[room..][..STAMP_BYTES].copy_from_slice(&self.space.generation.to_le_bytes());
        let number = BlockNo(self.space.allocate(0)?);
        self.session.write(self.view.tree.file(), number, role, block).map(|()| number)
    }

    fn try_inner(&mut self, open: &OpenNode) -> Result<Option<Child>> {
        let mut node = InnerBuilder::new(Header { level: open.level, ..Header::default() });
        if !open.children.iter().all(|child| node.try_push(child, self.room())) {
            return Ok(None);
        }
        let block = self.put_node(Role::Inner, |payload| node.write(payload))?;
        Ok(Some(Child {
            summary: node.summary(),
            block,
            separator: open.children[0].separator.clone(),
        }))
    }

    fn try_leaf(&mut self, open: &mut OpenNode) -> Result<Option<Child>> {
        let per_block = self.per_block();
        let position_bits =
            bits_for((self.space.blocks + LEAF_TEXT_BLOCKS as u64) * per_block as u64);
        let header = open
            .entries
            .iter()
            .fold(Header { position_bits, ..Header::default() }, |header, entry| {
                header.with_key(entry.key)
            });

        // Short strings fill blocks in order, each from its second byte, and none spans two.
        let mut blocks = Vec::<Vec<u8>>::new();
        let mut end = per_block;
        let mut places = Vec::new();
        for string in open
            .entries
            .iter()
            .map(|entry| &open.bytes[entry.bytes.clone()])
            .filter(|string| !string.is_empty())
        {
            if end + string.len() > per_block {
                blocks.push(vec![0; self.block_size()]);
                end = 1;
            }
            let index = blocks.len() - 1;
            blocks[index][end..][..string.len()].copy_from_slice(string);
            mark_end(&mut blocks[index], per_block, end + string.len() - 1);
            places.push((index, end));
            end += string.len();
        }
        if blocks.len() > LEAF_TEXT_BLOCKS || header.node_bytes() > self.room() {
            return Ok(None);
        }

        let mut numbers = Vec::new();
        for block in blocks {
            let number = self.space.allocate(0)?;
            self.session.write(self.view.tree.file(), BlockNo(number), Role::Text, block)?;
            numbers.push(number);
        }
        for (entry, (index, offset)) in
            open.entries.iter_mut().filter(|entry| !entry.bytes.is_empty()).zip(places)
        {
            entry.key.position = Position(numbers[index] * per_block as u64 + offset as u64);
        }
        let keys: Vec<_> = open.entries.iter().map(|entry| entry.key).collect();
        let block = self.put_node(Role::Leaf, |payload| {
            write_keys(&header, &keys, payload);
        })?;
        let separator = match &open.bytes[open.entries[0].bytes.clone()] {
            [] => self.separator(keys[0])?,
            short => short[..short.len().min(separator_length(keys[0].lcp(), self.block_size()))]
                .to_vec(),
        };
        Ok(Some(Child {
            summary: Summary::of(keys.iter().copied(), keys.len() as u64),
            block,
            separator,
        }))
    }

    /// Stores an open node as the top of the tree, adding or dropping levels: the root and the height.
    pub fn store_root(&mut self, mut open: OpenNode) -> Result<(u64, u64)> {
        loop {
            match &open.children[..] {
                [] if open.entries.is_empty() => return Ok((0, 0)),
                [only] => return Ok((only.block.0, open.level.into())),
                _ => {
                    open = OpenNode {
                        level: open.level + 1,
                        children: self.store(open)?,
                        ..OpenNode::default()
                    }
                }
            }
        }
    }
}
