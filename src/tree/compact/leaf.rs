//! A compact leaf: a view over the bytes of one block. No method panics or hangs, whatever the bytes.

use super::code::{Entry, LONGEST_CODE, Shape};
use super::header::{HEADER_BYTES, Header, jump_widths, most_keys};
use super::positions::Positions;
use crate::bits::array;
use crate::text::Fork;
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct CompactLeaf<'a> {
    header: Header,
    payload: &'a [u8],
    pub positions: Positions<'a>,
}

/// Reads a trie from its end, where the root is.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    payload: &'a [u8],
    /// The bit of the payload after those still to be read.
    at: usize,
    jump_widths: (u32, u32),
}

const TRIE_START: usize = 8 * HEADER_BYTES;

impl Cursor<'_> {
    /// The next 57 bits or more, the first highest. The header lies before the trie, so there always are some.
    #[inline(always)]
    fn window(&self) -> u64 {
        let end = self.at.max(TRIE_START).div_ceil(8);
        u64::from_le_bytes(array(self.payload, end - 8)) << (self.at.wrapping_neg() % 8)
    }

    #[inline(always)]
    fn pass(&mut self, bits: usize) {
        self.at = self.at.saturating_sub(bits);
    }

    /// A node's shape and skip.
    #[inline(always)]
    fn node(&mut self) -> (Shape, u64) {
        let window = self.window();
        let entry = Entry::at(window);
        self.pass(entry.len.into());
        (entry.shape, entry.skip(window))
    }

    /// The keys and the bits of the right subtree of a node that has a jump.
    #[inline(always)]
    fn jump(&mut self) -> (usize, usize) {
        let (keys_width, bits_width) = self.jump_widths;
        let jump = (self.window() >> (64 - keys_width - bits_width)) as usize;
        self.pass((keys_width + bits_width) as usize);
        (jump >> bits_width, jump & ((1 << bits_width) - 1))
    }

    /// Passes the subtree of the next node, and counts its keys.
    #[inline]
    fn pass_subtree(&mut self) -> usize {
        let mut keys = 1;
        let mut unread = 1;
        while unread > 0 && self.at > TRIE_START {
            let window = self.window();
            let entry = Entry::at(window);
            self.pass(entry.len.into());
            if entry.shape == Shape::WITH_JUMP {
                let (right_keys, right_bits) = self.jump();
                self.pass(right_bits);
                keys += right_keys;
                continue;
            }
            keys += 1;
            unread = unread + usize::from(entry.nodes) - 1;
            // Each load waits for the code before it, so one serves two nodes where it can.
            let next = Entry::at(window << entry.len);
            let takes_next = usize::from(
                (unread > 0)
                    & (entry.len <= 57 - LONGEST_CODE as u8)
                    & (next.shape != Shape::WITH_JUMP),
            );
            self.pass(takes_next * usize::from(next.len));
            keys += takes_next;
            unread = unread + takes_next * usize::from(next.nodes) - takes_next;
        }
        keys
    }
}

impl<'a> CompactLeaf<'a> {
    pub fn parse(payload: &'a [u8]) -> Option<CompactLeaf<'a>> {
        let header = Header::read(payload)
            .filter(|header| (1..=most_keys(payload.len())).contains(&header.keys))?;
        let rest = payload.get(HEADER_BYTES + header.trie_bits.div_ceil(8)..)?;
        Some(CompactLeaf {
            header,
            payload,
            positions: Positions::parse(rest, header.keys, header.width)?,
        })
    }

    pub fn keys(&self) -> usize {
        self.header.keys
    }

    pub fn first_rank(&self) -> u64 {
        self.header.first_rank
    }

    fn root(&self) -> Cursor<'a> {
        Cursor {
            payload: self.payload,
            at: TRIE_START + self.header.trie_bits,
            jump_widths: jump_widths(self.payload.len()),
        }
    }

    /// Walks down from the root while forks lie within the first `len` bytes, to the side that
    /// `goes_right` says. The result is the keys below where it stops, which share those bytes.
    #[inline]
    pub fn descend(&self, len: usize, goes_right: impl Fn(Fork) -> bool) -> Range<usize> {
        let mut cursor = self.root();
        let mut fork = Fork(0);
        let mut end = self.keys();
        // How many keys the current subtree has, while that is known without counting them.
        let mut known_keys = Some(end);
        while known_keys != Some(1) && cursor.at > TRIE_START {
            let before = cursor;
            let (shape, skip) = cursor.node();
            fork.0 += skip;
            if fork >= Fork::new(len as u64, 0) {
                cursor = before;
                break;
            }
            let jump = (shape == Shape::WITH_JUMP).then(|| cursor.jump());
            if goes_right(fork) {
                known_keys =
                    if shape.has_right_node() { jump.map(|(keys, _)| keys) } else { Some(1) };
                continue;
            }
            let right_keys = match jump {
                Some((keys, bits)) => {
                    cursor.pass(bits);
                    keys
                }
                None if shape.has_right_node() => cursor.pass_subtree(),
                None => 1,
            };
            end = end.saturating_sub(right_keys).max(1);
            known_keys = if shape.has_left_node() {
                known_keys.map(|keys| keys.saturating_sub(right_keys))
            } else {
                Some(1)
            };
        }
        let keys = known_keys.unwrap_or_else(|| cursor.pass_subtree());
        end - keys.clamp(1, end)..end
    }

    /// Makes `forks` those of all keys, in order. `None` if the trie is not a sound one for them.
    pub fn decode_forks(&self, forks: &mut Vec<Fork>) -> Option<()> {
        /// A node whose right subtree is being read, and where its jump says that this ends.
        struct Open {
            fork: Fork,
            has_left_node: bool,
            jump_to: Option<(usize, usize)>,
        }
        forks.clear();
        forks.resize(self.keys(), self.header.first_fork);
        let mut cursor = self.root();
        let mut open: Vec<Open> = Vec::new();
        // The forks come last first: this many keys still lack theirs.
        let mut unset = self.keys();
        let mut next_parent = (unset > 1).then_some(Fork(0));
        loop {
            while let Some(parent) = next_parent {
                (open.len() + 1 < unset).then_some(())?;
                let (shape, skip) = cursor.node();
                let fork = Fork(parent.0 + skip);
                let jump_to = (shape == Shape::WITH_JUMP).then(|| {
                    let (keys, bits) = cursor.jump();
                    (unset.wrapping_sub(keys), cursor.at.wrapping_sub(bits))
                });
                open.push(Open { fork, has_left_node: shape.has_left_node(), jump_to });
                next_parent = shape.has_right_node().then_some(fork);
            }
            let Some(node) = open.pop() else {
                return (unset == 1 && cursor.at == TRIE_START).then_some(());
            };
            unset -= 1;
            node.jump_to.is_none_or(|target| target == (unset, cursor.at)).then_some(())?;
            forks[unset] = node.fork;
            next_parent = node.has_left_node.then_some(node.fork);
        }
    }
}
