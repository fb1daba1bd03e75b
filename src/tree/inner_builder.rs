//! Filling one inner node with children.

use super::Subtree;
use super::byte_key::ByteKey;
use super::encode::{Summary, write_keys};
use super::node::Header;
use super::separators::SeparatorList;
use crate::bits::{bits_for, pack_column};
use crate::block::BlockNo;

/// All that a parent stores of a node.
#[derive(Clone)]
pub struct Child {
    pub summary: Summary,
    pub block: BlockNo,
    /// The separator before it. That of a node's first child is the node's own, and moves up.
    pub separator: Vec<u8>,
}

impl Child {
    /// The child as the root of a tree of its own.
    pub fn subtree(&self, level: u8) -> Subtree {
        Subtree { block: self.block, level, first_rank: 0, keys: self.summary.suffixes }
    }
}

pub struct InnerBuilder {
    header: Header,
    keys: Vec<ByteKey>,
    counts: Vec<u64>,
    blocks: Vec<u64>,
    last_block: u64,
    separators: SeparatorList,
}

impl InnerBuilder {
    /// `empty` gives the level, and the least width of a position.
    pub fn new(empty: Header) -> InnerBuilder {
        let header = Header { base: u64::MAX, ..empty };
        let separators = SeparatorList::default();
        InnerBuilder {
            header,
            keys: Vec::new(),
            counts: Vec::new(),
            blocks: Vec::new(),
            last_block: 0,
            separators,
        }
    }

    /// Takes a child unless the node would outgrow `room`.
    pub fn try_push(&mut self, Child { summary, block, separator }: &Child, room: usize) -> bool {
        let count = self.counts.last().unwrap_or(&0) + summary.suffixes;
        let last_block = self.last_block.max(block.0);
        let mut header = self.header.with_key(summary.first).with_key(summary.last);
        header.position_bits =
            header.position_bits.max(bits_for(summary.first.position.0 | summary.last.position.0));
        header.base = header.base.min(block.0);
        (header.child_bits, header.count_bits) =
            (bits_for(last_block - header.base), bits_for(count));
        if !self.keys.is_empty() {
            if header.node_bytes() + self.separators.tail_bytes_with(separator) > room {
                return false;
            }
            self.separators.push(separator);
        }
        (self.header, self.last_block) = (header, last_block);
        self.keys.extend([summary.first, summary.last]);
        self.counts.push(count);
        self.blocks.push(block.0);
        true
    }

    pub fn write(&self, payload: &mut [u8]) {
        let Header { base, child_bits, count_bits, .. } = self.header;
        let rest = write_keys(&self.header, &self.keys, payload);
        let rest = pack_column(self.blocks.iter().map(|block| block - base), child_bits, rest);
        self.separators.write(pack_column(self.counts.iter().copied(), count_bits, rest));
    }

    pub fn summary(&self) -> Summary {
        Summary::of(self.keys.iter().copied(), self.counts.last().copied().unwrap_or(0))
    }
}
