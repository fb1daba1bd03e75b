//! Bulk loading, second half: each level of inner nodes from the summaries of the level below.
//!
//! The separators' bytes come from one forward scan of the text, between two small sorts.

use super::column::pack;
use super::encode::{Summary, write_keys};
use super::node::Header;
use super::separators::{self, SeparatorList};
use crate::bits::{bits_for, from_big_endian, to_big_endian};
use crate::block::{CheckedWriter, HeldBlock, Scratch, Session, Spool, Writer};
use crate::error::Result;
use crate::sort::{Shape, Sorter};
use crate::text::{SortedSuffix, StoredText};

/// The nodes of one level, in order: their summaries, and their separators, each after its length.
struct Children {
    summaries: Spool,
    separators: Spool,
}

impl Children {
    fn count(&self) -> u64 {
        self.summaries.len() / Summary::BYTES as u64
    }
}

/// Writes the levels above the leaves, and gives the tree's height.
pub fn write_levels(
    scratch: &Scratch,
    text: &StoredText,
    summaries: Spool,
    empty_leaf: Header,
    out: &mut CheckedWriter,
) -> Result<u32> {
    if out.next_block().0 <= 1 {
        return Ok(out.next_block().0 as u32);
    }
    let mut children =
        Children { separators: fetch_separators(scratch, text, &summaries)?, summaries };
    let mut level = 0;
    while children.count() > 1 {
        level += 1;
        children = write_level(scratch, children, Header { level, ..empty_leaf }, out)?;
    }
    Ok(u32::from(level) + 1)
}

fn fetch_separators(scratch: &Scratch, text: &StoredText, summaries: &Spool) -> Result<Spool> {
    const NUMBER: usize = 5;
    let context = scratch.context();
    let (leaves, memory) = (summaries.len() / Summary::BYTES as u64, context.available() / 3);
    let longest = separators::longest(context.block_size());

    // position -> (leaf, length)
    let mut wanted =
        Sorter::new(scratch, Shape { key: NUMBER, payload: NUMBER + 1 }, leaves, memory)?;
    let mut reader = summaries.reader(0, context.stream_buffer()?);
    for leaf in 0..leaves {
        let first = Summary::read(&mut reader)?.first;
        let (position, payload) = wanted.push()?;
        to_big_endian(first.position.0, position);
        to_big_endian(leaf << 8 | separators::length(first, context.block_size()) as u64, payload);
    }
    let mut wanted = wanted.finish(memory)?;

    // leaf -> (length, bytes)
    let mut found =
        Sorter::new(scratch, Shape { key: NUMBER, payload: 1 + longest }, leaves, memory)?;
    let (_block, mut session, mut held) =
        (context.lease(context.block_size())?, Session::new(None), HeldBlock::default());
    while let Some((position, request)) = wanted.next()? {
        let (leaf, payload) = found.push()?;
        leaf.copy_from_slice(&request[..NUMBER]);
        payload.fill(0);
        let (len, bytes) = payload[..=usize::from(request[NUMBER])].split_at_mut(1);
        len[0] = text.prefix(&mut session, &mut held, from_big_endian(position), bytes)? as u8;
    }
    let mut found = found.finish(memory)?;

    let mut out = Writer::new(scratch.device(), context.stream_buffer()?);
    while let Some((_, separator)) = found.next()? {
        out.write(&separator[..=usize::from(separator[0])])?;
    }
    out.finish()
}

/// An inner node that is being filled.
#[derive(Default)]
struct OpenNode {
    header: Header,
    keys: Vec<SortedSuffix>,
    counts: Vec<u64>,
    separators: SeparatorList,
}

impl OpenNode {
    /// Takes a child unless the node would outgrow `room`.
    fn try_push(&mut self, child: &Summary, separator: &[u8], room: usize) -> bool {
        let count = self.counts.last().unwrap_or(&0) + child.suffixes;
        let mut header = self.header.with_key(child.first).with_key(child.last);
        (header.child_bits, header.count_bits) =
            (bits_for(self.counts.len() as u64), bits_for(count));
        if !self.keys.is_empty() {
            if header.node_bytes() + self.separators.tail_bytes_with(separator) > room {
                return false;
            }
            self.separators.push(separator);
        }
        self.header = header;
        self.keys.extend([child.first, child.last]);
        self.counts.push(count);
        true
    }

    fn write(&self, out: &mut CheckedWriter) -> Result<Summary> {
        let rest = write_keys(&self.header, &self.keys, out.payload());
        let rest = pack(0..self.counts.len() as u64, self.header.child_bits, rest);
        self.separators.write(pack(self.counts.iter().copied(), self.header.count_bits, rest));
        out.seal()?;
        Ok(Summary::of(self.keys.iter().copied(), self.counts[self.counts.len() - 1]))
    }
}

fn write_level(
    scratch: &Scratch,
    children: Children,
    empty: Header,
    out: &mut CheckedWriter,
) -> Result<Children> {
    let context = scratch.context();
    let _open_node = context.lease(12 * context.block_size())?;
    let blocks = out.next_block().0 - children.count()..out.next_block().0;
    let mut summaries = children.summaries.drain(context.stream_buffer()?);
    let mut separators = children.separators.drain(context.stream_buffer()?);
    let mut own_summaries = Writer::new(scratch.device(), context.stream_buffer()?);
    let mut own_separators = Writer::new(scratch.device(), context.stream_buffer()?);

    let (room, mut open) = (out.payload().len(), None::<OpenNode>);
    let mut bytes = [0; separators::LONGEST];
    for block in blocks {
        let child = Summary::read(&mut summaries)?;
        let separator = &mut bytes[..separators.uint(1)? as usize];
        separators.read(separator)?;
        if open.as_mut().is_some_and(|node| node.try_push(&child, separator, room)) {
            continue;
        }
        if let Some(full) = open.take() {
            full.write(out)?.write(&mut own_summaries)?;
        }
        // The separator before a node's first child is the node's own, and moves up.
        own_separators.uint(separator.len() as u64, 1)?;
        own_separators.write(separator)?;
        let node = open
            .insert(OpenNode { header: Header { base: block, ..empty }, ..OpenNode::default() });
        node.try_push(&child, separator, room);
    }
    if let Some(last) = open {
        last.write(out)?.write(&mut own_summaries)?;
    }
    Ok(Children { summaries: own_summaries.finish()?, separators: own_separators.finish()? })
}
