//! Making the file: a scan of the leaves, a scan of the text, and two sorts of the branches alone.

use super::file::{Branch, BranchFile, BranchSize, FILE_NAME, WideNode, salt};
use super::wide_nodes::{self, Child};
use crate::bits::{bytes_for, from_big_endian, get_fields, put_fields, to_big_endian};
use crate::block::{
    CheckedWriter, Context, HeldBlock, Scratch, Session, Spool, Writer, divide, names,
};
use crate::error::Result;
use crate::sort::{Shape, Sorted, Sorter};
use crate::text::{StoredText, Text, TextCursor};
use crate::tree::Tree;
use std::cell::Cell;
use std::path::Path;

/// Writes the file of the segment in `folder`, if it needs one. It holds half of M and a few streams.
pub fn write_branches(
    context: &Context,
    folder: &Path,
    tree: &Tree,
    text: &StoredText,
) -> Result<BranchSize> {
    let path = folder.join(FILE_NAME);
    let mut out = CheckedWriter::create(context, &path, salt(text))?;
    let size = make(context, tree, text, context.memory() / 2, &mut |bytes| out.append(bytes))?;
    out.finish()?;
    if size.nodes == 0 {
        names::remove_file(context, &path)?;
    }
    Ok(size)
}

/// Fails unless `stored` is the file that the tree and the text give.
pub fn check_branches(
    context: &Context,
    stored: Option<&BranchFile>,
    tree: &Tree,
    text: &StoredText,
    memory: usize,
) -> Result<()> {
    if !text.alphabet().is_tokens() {
        return Ok(());
    }
    let expected_size = stored.map(|stored| stored.size).unwrap_or_default();
    let wrong = || {
        stored
            .map_or(tree.file(), |stored| &stored.file)
            .damaged("the lists of continuations are not those of the tree")
    };
    let mut session = Session::new(None);
    let mut held = HeldBlock::default();
    let mut offset = 0;
    let mut own = Vec::new();
    let size = make(context, tree, text, memory, &mut |bytes| {
        own.resize(bytes.len(), 0);
        session.read_bytes(&stored.ok_or_else(wrong)?.file, offset, &mut own, &mut held)?;
        offset += bytes.len() as u64;
        if own == bytes { Ok(()) } else { Err(wrong()) }
    })?;
    if size == expected_size { Ok(()) } else { Err(wrong()) }
}

type Output<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// The memory of the two sorts. The first is read while the second is filled.
struct Division {
    children: usize,
    sorted_children: usize,
    branches: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        // The rest is for the walk over the leaves, and then for the cursor in the text.
        let [children] = divide(memory, [(5, 8)]);
        let [sorted_children, branches] = divide(memory, [(1, 4), (1, 2)]);
        Division { children, sorted_children, branches }
    }
}

struct BranchWriter<'a> {
    scratch: Scratch,
    text: &'a StoredText,
    memory: Division,
    /// Of a position, a node's number and a count.
    width: usize,
}

fn make(
    context: &Context,
    tree: &Tree,
    text: &StoredText,
    memory: usize,
    out: Output,
) -> Result<BranchSize> {
    let writer = BranchWriter {
        scratch: Scratch::new(context, 2 * tree.keys()),
        text,
        memory: Division::of(memory),
        width: bytes_for(text.len()),
    };
    let (nodes, children, count) = writer.find_children(tree)?;
    let branches = writer.read_symbols(children, count)?;
    writer.write_lists(nodes, branches, out)
}

impl BranchWriter<'_> {
    /// The wide nodes, their children as position -> (node, count), and how many those are.
    fn find_children(&self, tree: &Tree) -> Result<(Spool, Sorted, u64)> {
        let shape = Shape { key: self.width, payload: 2 * self.width };
        let mut children = Sorter::new(&self.scratch, shape, tree.keys(), self.memory.children)?;
        let mut nodes = Writer::new(self.scratch.device(), self.scratch.context().stream_buffer()?);
        let number = Cell::new(0);
        let mut all = 0;
        let visit_child = |Child { symbol_at, count }| {
            let (key, payload) = children.push()?;
            to_big_endian(symbol_at, key);
            put_fields([number.get(), count], payload);
            all += 1;
            Ok(())
        };
        wide_nodes::for_each(&self.scratch, tree, self.text.alphabet(), visit_child, |node| {
            number.set(number.get() + 1);
            nodes.write(&node.to_bytes())
        })?;
        Ok((nodes.finish()?, children.finish(self.memory.sorted_children)?, all))
    }

    /// The branches as (node, how far the count is below the text's length, symbol).
    fn read_symbols(&self, mut children: Sorted, count: u64) -> Result<Sorted> {
        let symbol_bytes = self.text.alphabet().width();
        let shape = Shape { key: 2 * self.width + symbol_bytes, payload: 0 };
        let mut branches = Sorter::new(&self.scratch, shape, count, self.memory.branches)?;
        let mut cursor = TextCursor::new(self.scratch.context(), self.text)?;
        while let Some((position, payload)) = children.next()? {
            let position = from_big_endian(position);
            if position + symbol_bytes as u64 > self.text.len() {
                return Err(self.text.file().damaged("the tree has forks beyond its end"));
            }
            let [node, count] = get_fields(payload);
            let (window, index) = cursor.at(position)?;
            let (order, symbol) = branches.push()?.0.split_at_mut(2 * self.width);
            put_fields([node, self.text.len() - count], order);
            symbol.copy_from_slice(&window.symbols()[index..][..symbol_bytes]);
        }
        drop((children, cursor));
        branches.finish(self.memory.branches)
    }

    fn write_lists(&self, nodes: Spool, mut branches: Sorted, out: Output) -> Result<BranchSize> {
        let context = self.scratch.context();
        let mut size = BranchSize { nodes: nodes.len() / WideNode::BYTES as u64, list_bytes: 0 };
        let mut nodes = nodes.drain(context.stream_buffer()?);
        let mut directory = Writer::new(self.scratch.device(), context.stream_buffer()?);
        let mut entry = [0; WideNode::BYTES];
        let mut bytes = Vec::new();
        for _ in 0..size.nodes {
            nodes.read(&mut entry)?;
            let node = WideNode { offset: size.list_bytes, ..WideNode::from_bytes(&entry) };
            directory.write(&node.to_bytes())?;
            let mut before = Branch::default();
            for _ in 0..node.branches {
                let (key, _) = branches.next()?.expect("each child has become a branch");
                let (rarity, symbol) = key[self.width..].split_at(self.width);
                let branch = Branch {
                    symbol: from_big_endian(symbol) as u32,
                    count: self.text.len() - from_big_endian(rarity),
                };
                bytes.clear();
                branch.encode(std::mem::replace(&mut before, branch), &mut bytes);
                size.list_bytes += bytes.len() as u64;
                out(&bytes)?;
            }
        }
        let mut directory = directory.finish()?.drain(context.stream_buffer()?);
        (0..size.nodes).try_for_each(|_| directory.read(&mut entry).and_then(|()| out(&entry)))?;
        Ok(size)
    }
}
