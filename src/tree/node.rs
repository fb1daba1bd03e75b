//! A node: a view over the bytes of one block, searched in place. `docs/format.md` has the layout.
//!
//! This is the layout of inner nodes, and of the leaves of dictionaries and of format version 1.
//! Such a leaf's keys are strings in order. An inner node has two keys for each child, the smallest
//! and the largest suffix below it. Every key has its lcp with the key before, and its branching byte.

use super::Subtree;
use super::byte_key::ByteKey;
use super::separators::Separators;
use crate::bits::{Column, MAX_FIELD_BITS, column_bytes, load_uint};
use crate::block::BlockNo;
use crate::text::Position;

pub const HEADER_BYTES: usize = 16;
/// The one-byte code of an lcp of this or more, whose value is in the column of long lcps.
pub const LONG: u8 = u8::MAX;

#[derive(Clone, Copy, Default)]
pub struct Header {
    pub level: u8,
    pub position_bits: u32,
    pub long_bits: u32,
    pub child_bits: u32,
    pub count_bits: u32,
    pub keys: usize,
    pub long_lcps: usize,
    /// The block that child numbers are relative to; in a leaf, the rank of its first key.
    pub base: u64,
}

impl Header {
    pub fn read(bytes: &[u8]) -> Header {
        Header {
            level: bytes[0],
            position_bits: bytes[1].into(),
            long_bits: bytes[2].into(),
            child_bits: bytes[3].into(),
            count_bits: bytes[4].into(),
            keys: load_uint(bytes, 5, 3) as usize,
            long_lcps: load_uint(bytes, 8, 3) as usize,
            base: load_uint(bytes, 8, 8) >> 24,
        }
    }

    pub fn write(&self, bytes: &mut [u8]) {
        let widths = [self.position_bits, self.long_bits, self.child_bits, self.count_bits];
        bytes[0] = self.level;
        bytes[1..5].copy_from_slice(&widths.map(|bits| bits as u8));
        bytes[5..8].copy_from_slice(&self.keys.to_le_bytes()[..3]);
        bytes[8..11].copy_from_slice(&self.long_lcps.to_le_bytes()[..3]);
        bytes[11..16].copy_from_slice(&self.base.to_le_bytes()[..5]);
    }

    pub fn children(&self) -> usize {
        if self.level == 0 { 0 } else { self.keys / 2 }
    }

    /// The bytes of such a node, without the tails of its separators.
    #[inline]
    pub fn node_bytes(&self) -> usize {
        let keys = 2 * self.keys + column_bytes(self.keys, self.position_bits);
        let children = self.children();
        let links =
            column_bytes(children, self.child_bits) + column_bytes(children, self.count_bits);
        HEADER_BYTES
            + keys
            + column_bytes(self.long_lcps, self.long_bits)
            + links
            + 2 * children.saturating_sub(1)
    }
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub place: Subtree,
    /// Each key's lcp, or [`LONG`].
    pub lcp_codes: &'a [u8],
    pub branches: &'a [u8],
    positions: Column<'a>,
    long_lcps: Column<'a>,
    base: u64,
    children: Column<'a>,
    /// For each child, the suffixes below it and below those before it.
    counts: Column<'a>,
    pub separators: Separators<'a>,
}

/// A place between suffixes: a rank, or somewhere inside a child.
#[derive(Clone, Copy)]
pub enum Edge {
    At(u64),
    Within(Subtree),
}

impl<'a> Node<'a> {
    /// `None` unless the bytes are a node that agrees with what its parent says of it.
    /// No method of the result panics, whatever the bytes.
    #[inline]
    pub fn parse(payload: &'a [u8], place: Subtree) -> Option<Node<'a>> {
        let (header, mut rest) = payload.split_at_checked(HEADER_BYTES)?;
        let header = Header::read(header);
        let keys = header.keys;
        let children = header.children();
        let mut column = |count, bits| {
            let bytes =
                rest.split_off(..column_bytes(count, bits)).filter(|_| bits <= MAX_FIELD_BITS)?;
            Some(Column { bytes, bits })
        };
        let node = Node {
            place,
            lcp_codes: column(keys, 8)?.bytes,
            branches: column(keys, 8)?.bytes,
            positions: column(keys, header.position_bits)?,
            long_lcps: column(header.long_lcps, header.long_bits)?,
            base: header.base,
            children: column(children, header.child_bits)?,
            counts: column(children, header.count_bits)?,
            separators: Separators::parse(rest, children.saturating_sub(1))?,
        };
        let below = if place.level == 0 { keys as u64 } else { node.keys_before_child(children) };
        let fits = place.level == 0 || keys.is_multiple_of(2);
        (header.level == place.level && keys > 0 && fits && below == place.keys).then_some(node)
    }

    pub fn keys(&self) -> usize {
        self.lcp_codes.len()
    }

    pub fn is_leaf(&self) -> bool {
        self.place.level == 0
    }

    #[inline]
    pub fn position(&self, key: usize) -> Position {
        Position(self.positions.get(key))
    }

    /// Every key's lcp in full.
    pub fn lcps(&self) -> impl Iterator<Item = u64> + 'a {
        let long_lcps = self.long_lcps;
        let mut seen = 0;
        self.lcp_codes.iter().map(move |&code| {
            seen += usize::from(code == LONG);
            if code == LONG { long_lcps.get(seen - 1).max(LONG.into()) } else { code.into() }
        })
    }

    pub fn byte_keys(&self) -> impl Iterator<Item = ByteKey> + '_ {
        let keys = self.lcps().zip(self.branches).enumerate();
        keys.map(|(key, (lcp, &branch))| ByteKey::new(self.position(key), lcp, branch))
    }

    fn keys_before_child(&self, child: usize) -> u64 {
        child.checked_sub(1).map_or(0, |before| self.counts.get(before))
    }

    /// The rank at which a child starts, or with the number of children, at which the node ends.
    pub fn rank_of_child(&self, child: usize) -> u64 {
        self.place.first_rank + self.keys_before_child(child).min(self.place.keys)
    }

    #[inline]
    pub fn child(&self, child: usize) -> Subtree {
        let first_rank = self.rank_of_child(child);
        Subtree {
            block: BlockNo(self.base + self.children.get(child)),
            level: self.place.level - 1,
            first_rank,
            keys: self.rank_of_child(child + 1).saturating_sub(first_rank),
        }
    }

    pub fn rank_of_key(&self, key: usize) -> u64 {
        match self.is_leaf() {
            true => self.place.first_rank + key as u64,
            false => self.rank_of_child(key.div_ceil(2)).saturating_sub(key as u64 % 2),
        }
    }

    /// What lies before key `gap` and after the key before it.
    pub fn edge(&self, gap: usize) -> Edge {
        if self.is_leaf() || gap.is_multiple_of(2) {
            Edge::At(self.rank_of_key(gap))
        } else {
            Edge::Within(self.child(gap / 2))
        }
    }

    /// The child that holds `rank`.
    pub fn child_with_rank(&self, rank: u64) -> Subtree {
        let mut low = 0;
        let mut high = self.keys() / 2 - 1;
        while low < high {
            let middle = (low + high).div_ceil(2);
            if self.rank_of_child(middle) <= rank { low = middle } else { high = middle - 1 }
        }
        self.child(low)
    }
}
