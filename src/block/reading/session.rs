//! One thread's access to index blocks: from those in its hands, else from the cache, else from the disk.

use super::cache::{Address, Block, Cache, Role};
use super::round::Round;
use crate::block::files::checked::{BlockNo, CheckedFile};
use crate::block::machine::counters::QueryCounts;
use crate::error::Result;
use std::sync::Arc;

/// A slot for the block that a reader used last, which it gets again for nothing.
#[derive(Clone, Default)]
pub struct HeldBlock(Option<(Address, Block)>);

impl HeldBlock {
    #[inline]
    pub fn holds(&self, file: &CheckedFile, number: BlockNo) -> bool {
        self.0.as_ref().is_some_and(|(address, _)| *address == (file.identity(), number))
    }
}

pub struct Session<'a> {
    cache: Option<&'a Cache>,
    pub tally: QueryCounts,
}

impl<'a> Session<'a> {
    pub fn new(cache: Option<&'a Cache>) -> Session<'a> {
        Session { cache: cache.filter(|cache| !cache.is_off()), tally: QueryCounts::default() }
    }

    /// A block, which `held` then keeps. If it must be read, that is a round of its own.
    #[inline]
    pub fn fetch<'h>(
        &mut self,
        file: &CheckedFile,
        number: BlockNo,
        role: Role,
        held: &'h mut HeldBlock,
    ) -> Result<&'h Block> {
        // Work on blocks in memory must be stoppable too.
        file.context().check_stop()?;
        let address = (file.identity(), number);
        let block = match held.0.take() {
            Some((at, block)) if at == address => {
                self.tally.cache_hits += 1;
                block
            }
            other => match self.cached(address, role) {
                Some(block) => block,
                None => self.read(file, address, role, other.map(|(_, block)| block))?,
            },
        };
        Ok(&held.0.insert((address, block)).1)
    }

    /// As [`Session::fetch`]. But with a `round`, a block that must be read is only asked for, and the
    /// result is `None` until the round has been read.
    #[inline]
    pub fn fetch_or_ask<'h, 'f>(
        &mut self,
        round: Option<&mut Round<'f>>,
        file: &'f CheckedFile,
        number: BlockNo,
        role: Role,
        held: &'h mut HeldBlock,
    ) -> Result<Option<&'h Block>> {
        let Some(round) = round.filter(|_| !held.holds(file, number)) else {
            return self.fetch(file, number, role, held).map(Some);
        };
        file.context().check_stop()?;
        let address = (file.identity(), number);
        let arrived = round.take(address).map(|(block, was_taken)| {
            self.tally.cache_hits += u64::from(was_taken);
            block
        });
        let Some(block) = arrived.or_else(|| self.cached(address, role)) else {
            *self.reads_of(role) += u64::from(round.ask(file, number, role));
            return Ok(None);
        };
        held.0.take().into_iter().for_each(|(_, spent)| round.recycle(spent));
        Ok(Some(&held.0.insert((address, block)).1))
    }

    /// Reads what its searches, and those of sessions with the same cache, have asked for.
    pub fn read_round(&self, round: &mut Round) -> Result<()> {
        round.read(self.cache)
    }

    fn cached(&mut self, address: Address, role: Role) -> Option<Block> {
        self.cache?.get(address, role).inspect(|_| self.tally.cache_hits += 1)
    }

    fn read(
        &mut self,
        file: &CheckedFile,
        address: Address,
        role: Role,
        spare: Option<Block>,
    ) -> Result<Block> {
        let spare = spare.filter(|block| Arc::strong_count(block) == 1);
        let mut block =
            spare.unwrap_or_else(|| std::iter::repeat_n(0, file.block_size()).collect());
        file.read(address.1, Arc::make_mut(&mut block))?;
        *self.reads_of(role) += 1;
        self.tally.rounds += 1;
        if let Some(cache) = self.cache {
            cache.put(address, role, &block);
        }
        Ok(block)
    }

    fn reads_of(&mut self, role: Role) -> &mut u64 {
        match role {
            Role::Inner | Role::Leaf => &mut self.tally.node_reads,
            Role::Text | Role::TextMap => &mut self.tally.text_reads,
            Role::Documents => &mut self.tally.document_reads,
        }
    }

    /// Writes a block, to the cache too.
    pub fn write(
        &mut self,
        file: &CheckedFile,
        number: BlockNo,
        role: Role,
        mut block: Vec<u8>,
    ) -> Result<()> {
        file.write(number, &mut block)?;
        self.cache
            .into_iter()
            .for_each(|cache| cache.put((file.identity(), number), role, &block[..].into()));
        Ok(())
    }

    /// Fills `out` from byte `start` of the stream that a file's payloads make.
    pub fn read_bytes(
        &mut self,
        file: &CheckedFile,
        mut start: u64,
        mut out: &mut [u8],
        held: &mut HeldBlock,
    ) -> Result<()> {
        let payload = file.payload_bytes() as u64;
        while !out.is_empty() {
            let block = self.fetch(file, BlockNo(start / payload), Role::Documents, held)?;
            let bytes = &block[(start % payload) as usize..payload as usize];
            let (now, later) = out.split_at_mut(out.len().min(bytes.len()));
            now.copy_from_slice(&bytes[..now.len()]);
            (start, out) = (start + now.len() as u64, later);
        }
        Ok(())
    }
}
