//! Bulk loading, second half: each level of inner nodes from the summaries of the level below.

use super::children::Children;
use super::encode::Summary;
use super::inner_builder::{Child, InnerBuilder};
use super::node::Header;
use crate::block::{BlockNo, CheckedWriter, Scratch, Writer};
use crate::error::Result;

/// Writes the levels above the leaves, and gives the tree's height.
pub fn write_levels(
    scratch: &Scratch,
    mut children: Children,
    position_bits: u32,
    out: &mut CheckedWriter,
) -> Result<u32> {
    let mut level = 0;
    while children.count() > 1 {
        level += 1;
        children = write_level(
            scratch,
            children,
            Header { level, position_bits, ..Header::default() },
            out,
        )?;
    }
    Ok(u32::from(level) + 1)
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
