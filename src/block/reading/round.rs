//! Blocks that many searches ask for, and that are then read together.
//!
//! A search goes on until it lacks a block, [asks](super::session::Session::fetch_or_ask) for it and
//! pauses. When all have paused, one read has all their reads in flight at once, and they go on.
//! So searches wait as often as the longest of them would alone.

use super::cache::{Address, Block, Cache, Role};
use crate::block::files::checked::{BlockNo, CheckedFile};
use crate::error::Result;
use std::sync::Arc;

#[derive(Default)]
pub struct Round<'f> {
    asked: Vec<Asked<'f>>,
    /// The blocks of the last read, in the order in which they were asked for.
    arrived: Vec<Arrived>,
    /// Where the last block was found. Searches go on in their order, so the next is near.
    cursor: usize,
    spares: Vec<Block>,
}

struct Asked<'f> {
    address: Address,
    file: &'f CheckedFile,
    role: Role,
}

struct Arrived {
    address: Address,
    block: Block,
    was_taken: bool,
}

impl<'f> Round<'f> {
    /// What it holds for each block that is asked for: that, the one before, and a copy on its way.
    pub const BLOCKS_A_READ: usize = 3;

    /// Says whether nobody had asked for the block yet.
    pub(super) fn ask(&mut self, file: &'f CheckedFile, number: BlockNo, role: Role) -> bool {
        let address = (file.identity(), number);
        let is_new = !self.asked.iter().rev().any(|asked| asked.address == address);
        self.asked.extend(is_new.then_some(Asked { address, file, role }));
        is_new
    }

    /// A block of the last read, and whether another search has had it.
    pub(super) fn take(&mut self, address: Address) -> Option<(Block, bool)> {
        let mut order = (self.cursor..self.arrived.len()).chain(0..self.cursor);
        self.cursor = order.find(|&at| self.arrived[at].address == address)?;
        let found = &mut self.arrived[self.cursor];
        Some((found.block.clone(), std::mem::replace(&mut found.was_taken, true)))
    }

    /// Keeps a block that is no longer wanted, for the next to be read into.
    pub(super) fn recycle(&mut self, block: Block) {
        if Arc::strong_count(&block) == 1 {
            self.spares.push(block);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.asked.is_empty()
    }

    /// Reads all that has been asked for. It takes the place of what the last read brought.
    pub(super) fn read(&mut self, cache: Option<&Cache>) -> Result<()> {
        while let Some(arrived) = self.arrived.pop() {
            self.recycle(arrived.block);
        }
        self.cursor = 0;
        for &Asked { address, file, .. } in &self.asked {
            let new = || std::iter::repeat_n(0, file.block_size()).collect();
            let block = self.spares.pop().unwrap_or_else(new);
            self.arrived.push(Arrived { address, block, was_taken: false });
        }
        self.spares.clear();
        let reads = self.asked.iter().zip(&mut self.arrived).map(|(asked, arrived)| {
            (asked.file, asked.address.1, Arc::make_mut(&mut arrived.block))
        });
        CheckedFile::read_many(reads.collect()).inspect_err(|_| self.arrived.clear())?;
        for (asked, arrived) in self.asked.drain(..).zip(&self.arrived) {
            cache
                .into_iter()
                .for_each(|cache| cache.put(asked.address, asked.role, &arrived.block));
        }
        Ok(())
    }
}
