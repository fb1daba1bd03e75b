//! A leaf as searches and scans see it. This is the one place that tells the two formats apart.

use super::compact::CompactLeaf;
use super::node::{Header, Node};
use super::patricia::with_trie;
use super::subtree::Subtree;
use crate::block::BlockNo;
use crate::text::{Fork, Position};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeafFormat {
    Compact,
    /// Laid out as inner nodes are: those of format version 1, and of dictionaries.
    Bytes,
}

#[derive(Clone, Copy)]
pub struct Leaf<'a> {
    pub place: Subtree,
    keys: Keys<'a>,
}

#[derive(Clone, Copy)]
enum Keys<'a> {
    Compact(CompactLeaf<'a>),
    Bytes(Node<'a>),
}

impl<'a> Leaf<'a> {
    /// The leaf, at the rank that it says itself. No method of it panics, whatever the bytes.
    #[inline]
    pub fn parse(format: LeafFormat, payload: &'a [u8], block: BlockNo) -> Option<Leaf<'a>> {
        let place =
            |first_rank, keys: usize| Subtree { block, level: 0, first_rank, keys: keys as u64 };
        Some(match format {
            LeafFormat::Compact => {
                let leaf = CompactLeaf::parse(payload)?;
                Leaf { place: place(leaf.first_rank(), leaf.keys()), keys: Keys::Compact(leaf) }
            }
            LeafFormat::Bytes => {
                let header = Header::read(payload);
                let place = place(header.base, header.keys);
                Leaf { place, keys: Keys::Bytes(Node::parse(payload, place)?) }
            }
        })
    }

    pub fn keys(&self) -> usize {
        self.place.keys as usize
    }

    pub fn ranks(&self, keys: Range<usize>) -> Range<u64> {
        self.place.first_rank + keys.start as u64..self.place.first_rank + keys.end as u64
    }

    #[inline]
    pub fn position(&self, key: usize) -> Position {
        match &self.keys {
            Keys::Compact(leaf) => leaf.positions.get(key),
            Keys::Bytes(node) => node.position(key),
        }
    }

    #[inline(always)]
    pub fn for_each_position<E>(
        &self,
        mut keys: Range<usize>,
        mut visit: impl FnMut(Position) -> Result<(), E>,
    ) -> Result<(), E> {
        match &self.keys {
            Keys::Compact(leaf) => leaf.positions.try_for_each(keys, visit),
            Keys::Bytes(node) => keys.try_for_each(|key| visit(node.position(key))),
        }
    }

    /// Blind search: keys that share the longest prefix with the pattern, found without the text.
    /// If one of them starts with the pattern, they are all that do.
    #[inline]
    pub fn blind_search(&self, pattern: &[u8]) -> Range<usize> {
        match &self.keys {
            Keys::Compact(leaf) => {
                leaf.descend(pattern.len(), |fork| fork.is_one_in(pattern[fork.lcp() as usize]))
            }
            Keys::Bytes(node) => with_trie(node, pattern.len(), |trie| {
                trie.sharing(trie.blind_search(pattern), pattern.len())
            }),
        }
    }

    /// The keys that share `len` bytes with the first, or else with the last.
    pub fn sharing_with_end(&self, is_first: bool, len: usize) -> Range<usize> {
        match &self.keys {
            Keys::Compact(leaf) => leaf.descend(len, |_| !is_first),
            Keys::Bytes(node) => with_trie(node, len, |trie| {
                trie.sharing(if is_first { 0 } else { node.keys() - 1 }, len)
            }),
        }
    }

    /// Makes `forks` those of all keys; `None` if the leaf is malformed. A leaf of bytes knows only
    /// their lcps, and its [labels](Leaf::label).
    pub fn decode_forks(&self, forks: &mut Vec<Fork>) -> Option<()> {
        match &self.keys {
            Keys::Compact(leaf) => leaf.decode_forks(forks),
            Keys::Bytes(node) => {
                forks.clear();
                forks.extend(node.lcps().map(|lcp| Fork::new(lcp, 0)));
                Some(())
            }
        }
    }

    /// What the leaf stores of a key's fork beside its lcp.
    pub fn label(&self, key: usize, fork: Fork) -> u8 {
        match &self.keys {
            Keys::Compact(_) => fork.bit(),
            Keys::Bytes(node) => node.branches[key],
        }
    }
}

impl LeafFormat {
    /// The true label of a key, from the bytes after the lcp in the key before and in itself.
    pub fn label_rule(self) -> fn(Option<u8>, Option<u8>) -> u8 {
        match self {
            LeafFormat::Compact => Fork::bit_between,
            LeafFormat::Bytes => |_, own| own.unwrap_or(0),
        }
    }
}
