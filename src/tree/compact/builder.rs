//! Filling compact leaves from the sorted suffixes, in one pass.
//!
//! Node i is the fork between keys i − 1 and i. The trie is the Cartesian tree of the forks: a stack
//! holds its right edge, and a node is written when a shallower fork takes it off. That is after both
//! its subtrees, so a reader goes backwards. Each key keeps the state after it, and a leaf can be
//! ended at any of them.

use super::code::{self, LEAST_FOR_JUMP, Shape};
use super::header::{HEADER_BYTES, Header, PositionWidth, jump_widths, most_keys};
use super::leaf::CompactLeaf;
use super::positions::{self, GROUP, Group};
use crate::bits::BitPacker;
use crate::block::{Reader, Writer};
use crate::error::Result;
use crate::text::{Fork, Position, SortedSuffix};

/// A leaf ends at the shallowest fork among its last keys, at most this many and a sixteenth of all.
/// That keeps separators short, and most patterns' matches within one leaf.
const CUT_CHOICES: usize = 48;

#[derive(Clone, Copy)]
struct Node {
    fork: u64,
    /// The node under it on the stack, 0 for none. That is also the first key below it.
    under: u32,
    /// The length of the trie when it was put there, and so where its right subtree starts.
    trie_bits: u32,
    /// The most that it and the nodes under it will take.
    open_bits: u32,
}

pub struct LeafBuilder {
    width: PositionWidth,
    first_rank: u64,
    payload_bytes: usize,
    jump_widths: (u32, u32),
    first_fork: Fork,
    positions: Vec<u64>,
    /// Node 0 stands for the bottom of the stack.
    nodes: Vec<Node>,
    trie: Vec<u8>,
    group: Group,
    closed_group_bits: usize,
}

/// A leaf's first key, and its last against the first.
pub struct Ends {
    pub first: SortedSuffix,
    pub last: SortedSuffix,
    pub keys: usize,
}

impl Ends {
    pub const BYTES: u64 = 25;

    /// Of a stored leaf, whose keys have these `forks`.
    pub fn of(leaf: &CompactLeaf, forks: &[Fork]) -> Ends {
        let key = |key, fork| SortedSuffix { position: leaf.positions.get(key), fork };
        let shallowest = forks[1..].iter().min().unwrap_or(&forks[0]);
        Ends { first: key(0, forks[0]), last: key(forks.len() - 1, *shallowest), keys: forks.len() }
    }

    pub fn write(&self, out: &mut Writer) -> Result<()> {
        for key in [self.first, self.last] {
            out.uint(key.position.0, 5)?;
            out.uint(key.fork.0, 6)?;
        }
        out.uint(self.keys as u64, 3)
    }

    pub fn read(from: &mut Reader) -> Result<Ends> {
        let mut key = || -> Result<_> {
            Ok(SortedSuffix { position: Position(from.uint(5)?), fork: Fork(from.uint(6)?) })
        };
        Ok(Ends { first: key()?, last: key()?, keys: from.uint(3)? as usize })
    }
}

impl LeafBuilder {
    /// The memory that a builder holds.
    pub fn bytes(payload_bytes: usize) -> usize {
        (most_keys(payload_bytes) + 1) * (size_of::<u64>() + size_of::<Node>()) + payload_bytes
    }

    pub fn new(payload_bytes: usize, width: PositionWidth, first_rank: u64) -> LeafBuilder {
        let capacity = most_keys(payload_bytes) + 1;
        LeafBuilder {
            width,
            first_rank,
            payload_bytes,
            jump_widths: jump_widths(payload_bytes),
            first_fork: Fork::default(),
            positions: Vec::with_capacity(capacity),
            nodes: Vec::with_capacity(capacity),
            trie: vec![0; payload_bytes],
            group: Group::EMPTY,
            closed_group_bits: 0,
        }
    }

    /// Gives an empty leaf its first rank.
    pub fn start_at(&mut self, rank: u64) {
        self.first_rank = rank;
    }

    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    /// Takes a key, and says whether the leaf still fits. If not, [`LeafBuilder::cut`] must follow.
    #[inline(always)]
    pub fn push(&mut self, suffix: SortedSuffix) -> bool {
        let key = self.positions.len();
        let position = suffix.position.0 >> self.width.shift;
        self.positions.push(position);
        if key.is_multiple_of(GROUP) {
            self.closed_group_bits = if key == 0 {
                0
            } else {
                self.closed_group_bits + self.group.bits(self.width.bits)
            };
            self.group = Group::EMPTY;
        }
        self.group = self.group.with(position);
        if key == 0 {
            self.first_fork = suffix.fork;
            self.nodes.push(Node { fork: 0, under: 0, trie_bits: 0, open_bits: 0 });
            return true;
        }
        let fork = suffix.fork.0;
        let (under, trie_bits) = self.close_deeper(key, fork, false);
        let jump_bits =
            (self.jump_widths.0 + self.jump_widths.1) * u32::from(key - under >= LEAST_FOR_JUMP);
        let open_bits = self.nodes[under].open_bits
            + code::most_bits(fork - self.nodes[under].fork)
            + jump_bits;
        self.nodes.push(Node { fork, under: under as u32, trie_bits: trie_bits as u32, open_bits });
        // The trie ends on a byte.
        let bits = trie_bits
            + open_bits as usize
            + 7
            + self.closed_group_bits
            + self.group.bits(self.width.bits);
        bits <= 8 * (self.payload_bytes - HEADER_BYTES) && key < most_keys(self.payload_bytes)
    }

    /// Writes the nodes that end before key `end`: those deeper than its `fork`, or `all`. The result
    /// is the top of the stack, and the length of the trie.
    #[inline(always)]
    fn close_deeper(&mut self, end: usize, fork: u64, all: bool) -> (usize, usize) {
        let mut top = end - 1;
        let mut trie = BitPacker::after(&mut self.trie, self.nodes[top].trie_bits as usize);
        while self.nodes[top].fork > fork || (all && top > 0) {
            let node = self.nodes[top];
            let under = node.under as usize;
            let shape = Shape::of(top - under, end - top);
            if shape == Shape::WITH_JUMP {
                let right_bits = (trie.len() - node.trie_bits as usize) as u64;
                let (keys_width, bits_width) = self.jump_widths;
                trie.push(((end - top) as u64) << bits_width | right_bits, keys_width + bits_width);
            }
            // Its parent is the deeper of the two forks beside it.
            let (bits, len) = code::encode(shape, node.fork - self.nodes[under].fork.max(fork));
            trie.push(bits, len);
            top = under;
        }
        (top, trie.len())
    }

    /// Writes a leaf to the zeroed `payload`, and starts the next with the keys that are left. They are
    /// two at least, since a parent needs the fork of a leaf's first and last.
    pub fn cut(&mut self, payload: &mut [u8]) -> Ends {
        let latest = self.positions.len() - 2;
        let choices = latest - CUT_CHOICES.min(latest / 16)..=latest;
        let count =
            choices.rev().min_by_key(|&cut| Fork(self.nodes[cut].fork).lcp()).unwrap_or(latest);
        let left: Vec<_> = (count..self.positions.len()).map(|key| self.suffix(key)).collect();
        let ends = self.write(count, payload);
        left.into_iter()
            .for_each(|suffix| assert!(self.push(suffix), "a sixteenth of a leaf fits"));
        ends
    }

    /// Writes all keys as the last leaf.
    pub fn finish(&mut self, payload: &mut [u8]) -> Ends {
        self.write(self.positions.len(), payload)
    }

    fn suffix(&self, key: usize) -> SortedSuffix {
        let fork = if key == 0 { self.first_fork } else { Fork(self.nodes[key].fork) };
        SortedSuffix { position: Position(self.positions[key] << self.width.shift), fork }
    }

    fn write(&mut self, keys: usize, payload: &mut [u8]) -> Ends {
        let mut root = keys - 1;
        while self.nodes[root].under > 0 {
            root = self.nodes[root].under as usize;
        }
        let last = SortedSuffix { fork: self.suffix(root).fork, ..self.suffix(keys - 1) };
        let ends = Ends { first: self.suffix(0), last, keys };

        let (_, trie_bits) = self.close_deeper(keys, 0, true);
        let header = Header {
            width: self.width,
            keys,
            trie_bits,
            first_rank: self.first_rank,
            first_fork: self.first_fork,
        };
        header.write(payload);
        let (trie, rest) = payload[HEADER_BYTES..].split_at_mut(trie_bits.div_ceil(8));
        trie.copy_from_slice(&self.trie[..trie.len()]);
        positions::write(&self.positions[..keys], self.width.bits, rest);
        self.first_rank += keys as u64;
        self.positions.clear();
        self.nodes.clear();
        ends
    }
}
