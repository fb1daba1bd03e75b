//! Bulk loading, second half: each level of inner nodes from the summaries of the level below.
//!
//! The separators' bytes come from one forward scan of the text, between two small sorts.

use super::encode::Summary;
use super::inner_builder::{Child, InnerBuilder};
use super::node::Header;
use super::separators;
use crate::bits::{from_big_endian, to_big_endian};
use crate::block::{BlockNo, CheckedWriter, HeldBlock, Scratch, Session, Spool, Writer};
use crate::error::Result;
use crate::sort::{Shape, Sorter};
use crate::text::StoredText;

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
    let leaves = summaries.len() / Summary::BYTES as u64;
    let memory = context.memory() / 4;
    let longest = separators::longest(context.block_size());

    // position -> (leaf, length)
    let mut wanted =
        Sorter::new(scratch, Shape { key: NUMBER, payload: NUMBER + 1 }, leaves, memory)?;
    let mut reader = summaries.reader(0, context.stream_buffer()?);
    for leaf in 0..leaves {
        let first = Summary::read(&mut reader)?.first;
        let (position, payload) = wanted.push()?;
        to_big_endian(first.position.0, position);
        to_big_endian(leaf, &mut payload[..NUMBER]);
        payload[NUMBER] = separators::length(first, context.block_size()) as u8;
    }
    drop(reader);
    let mut wanted = wanted.finish(memory)?;

    // leaf -> (length, bytes)
    let mut found =
        Sorter::new(scratch, Shape { key: NUMBER, payload: 1 + longest }, leaves, memory)?;
    let _block = context.lease(context.block_size())?;
    let mut session = Session::new(None);
    let mut held = HeldBlock::default();
    while let Some((position, request)) = wanted.next()? {
        let (leaf, payload) = found.push()?;
        leaf.copy_from_slice(&request[..NUMBER]);
        payload.fill(0);
        let mut bytes = Vec::new();
        text.append_suffix(
            &mut session,
            &mut held,
            from_big_endian(position),
            request[NUMBER].into(),
            &mut bytes,
        )?;
        payload[0] = bytes.len() as u8;
        payload[1..=bytes.len()].copy_from_slice(&bytes);
    }
    drop(wanted);
    let mut found = found.finish(memory)?;

    let mut out = Writer::new(scratch.device(), context.stream_buffer()?);
    let mut reader = summaries.reader(0, context.stream_buffer()?);
    let mut last = Vec::new();
    while let Some((_, record)) = found.next()? {
        let record = &record[..=usize::from(record[0])];
        let separator = &record[1..];
        // These bytes are the text's own, so they test the sort at every leaf for nothing.
        if !separators::may_follow(
            &last,
            separator,
            Summary::read(&mut reader)?.first,
            context.block_size(),
        ) {
            return Err(text.wrongly_sorted("they are out of order"));
        }
        separator.clone_into(&mut last);
        out.write(record)?;
    }
    out.finish()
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

    let room = out.payload().len();
    let mut open = None::<InnerBuilder>;
    let mut close = |node: InnerBuilder| {
        node.write(out.payload());
        out.seal()?;
        node.summary().write(&mut own_summaries)
    };
    for block in blocks.map(BlockNo) {
        let mut child = Child {
            summary: Summary::read(&mut summaries)?,
            block,
            separator: vec![0; separators.uint(1)? as usize],
        };
        separators.read(&mut child.separator)?;
        if open.as_mut().is_some_and(|node| node.try_push(&child, room)) {
            continue;
        }
        open.take().map_or(Ok(()), &mut close)?;
        own_separators.uint(child.separator.len() as u64, 1)?;
        own_separators.write(&child.separator)?;
        open.insert(InnerBuilder::new(empty)).try_push(&child, room);
    }
    open.map_or(Ok(()), close)?;
    Ok(Children { summaries: own_summaries.finish()?, separators: own_separators.finish()? })
}
