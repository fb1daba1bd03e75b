//! Checking a dictionary: its tree against its strings, and that every block has exactly one owner.

use super::Dictionary;
use super::open_node::{OpenNode, longest_short};
use super::space::{List, order_of};
use super::view::View;
use crate::bits::{common_prefix, from_big_endian, to_big_endian};
use crate::block::{Scratch, Session, Streams};
use crate::error::Result;
use crate::sort::{Shape, Sorter};
use crate::text::{HeldText, bytes_per_block};
use crate::tree::{Child, Subtree, Summary, separator_length};

struct Check<'a> {
    view: &'a View,
    session: Session<'a>,
    /// Every extent that is in use or free: its start, and its order.
    extents: Sorter,
    last: Vec<u8>,
    string_bytes: u64,
}

impl Dictionary {
    /// Checks the checksum of every block in use, the order and lcps of the strings, every inner
    /// node, and that no block is lost or used twice.
    pub fn verify(&self) -> Result<()> {
        self.confirm(self.check_all())
    }

    fn check_all(&self) -> Result<()> {
        let state = &self.version.state;
        let view = &self.version.view;
        let file = view.tree.file();
        let share = self.workspace.claim_most(Streams(0));
        let context = share.context();
        let memory = share.bytes() / 4 * 3;
        let extents = Sorter::new(
            &Scratch::new(context, 0),
            Shape { key: 8, payload: 1 },
            state.blocks,
            memory,
        )?;
        let mut check =
            Check { view, session: Session::new(None), extents, last: Vec::new(), string_bytes: 0 };
        view.tree.root().map(|root| check.subtree(root, None)).transpose()?;
        for (order, queue) in state.queues.iter().enumerate() {
            let mut block = queue.head;
            let mut taken = queue.taken as usize;
            // More lists than blocks would be a cycle, which the count of owners then shows.
            for _ in (0..state.blocks).take_while(|_| queue.head != queue.tail) {
                let list = List::read(file, block)?;
                check.claim(std::mem::replace(&mut block, list.next), 0)?;
                list.extents
                    .iter()
                    .skip(std::mem::take(&mut taken))
                    .try_for_each(|&start| check.claim(start, order))?;
                if block == queue.tail {
                    break;
                }
            }
            check.claim(queue.tail, 0)?;
        }

        let mut extents = check.extents.finish(memory)?;
        let mut end = 0;
        let mut is_tiled = true;
        while let Some((start, order)) = extents.next()?.filter(|_| is_tiled) {
            is_tiled = from_big_endian(start) == end;
            end += u64::from(is_tiled) << order[0];
        }
        if !is_tiled || end != state.blocks {
            return Err(
                file.damaged(format!("block {end} is lost, or one before it is used twice"))
            );
        }
        if check.string_bytes == state.string_bytes {
            Ok(())
        } else {
            Err(file.damaged("its strings do not add up to what the manifest says"))
        }
    }
}

impl Check<'_> {
    fn claim(&mut self, start: u64, order: usize) -> Result<()> {
        let (key, payload) = self.extents.push()?;
        to_big_endian(start, key);
        payload[0] = order as u8;
        Ok(())
    }

    /// Checks a subtree, and gives the start of its first string.
    fn subtree(&mut self, place: Subtree, described: Option<&Child>) -> Result<Vec<u8>> {
        let file = self.view.tree.file();
        let wrong = |what: &str| Err(file.damaged(format!("block {} {what}", place.block.0)));
        let (open, footprint) = OpenNode::read(self.view, &mut self.session, place, described)?;
        footprint.blocks.iter().try_for_each(|&block| self.claim(block, 0))?;
        let keys = open.entries.iter().map(|entry| entry.key).chain(
            open.children.iter().flat_map(|child| [child.summary.first, child.summary.last]),
        );
        if described
            .is_some_and(|child| open.len() < 2 || child.summary != Summary::of(keys, place.keys))
        {
            return wrong("is not as its parent describes it");
        }

        let mut first = None;
        for (index, child) in open.children.iter().enumerate() {
            let start = self.subtree(child.subtree(place.level - 1), Some(child))?;
            if index > 0
                && child.separator
                    != start[..start
                        .len()
                        .min(separator_length(child.summary.first.lcp(), file.block_size()))]
            {
                return wrong(&format!("has a wrong separator before its child {index}"));
            }
            first.get_or_insert(start);
        }
        for entry in &open.entries {
            let mut string = open.bytes[entry.bytes.clone()].to_vec();
            let position = entry.key.position.0;
            if string.is_empty() {
                self.view.text.append_suffix(
                    &mut self.session,
                    &mut HeldText::default(),
                    position,
                    usize::MAX,
                    &mut string,
                )?;
                let per_block = bytes_per_block(file.block_size());
                self.claim(
                    position / per_block as u64,
                    order_of(string.len().div_ceil(per_block) as u64),
                )?;
            }
            let lcp = common_prefix(&self.last, &string);
            let has_fork = self.last.is_empty()
                || (entry.key.lcp(), Some(&entry.key.branch())) == (lcp as u64, string.get(lcp));
            if string <= self.last
                || !has_fork
                || entry.bytes.is_empty() != (string.len() > longest_short(file.block_size()))
            {
                return wrong("has a string out of order, or with a wrong lcp");
            }
            first.get_or_insert_with(|| string[..string.len().min(file.block_size())].to_vec());
            self.string_bytes += string.len() as u64;
            self.last = string;
        }
        Ok(first.unwrap_or_default())
    }
}
