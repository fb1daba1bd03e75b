//! Threads that fill one index file in turns, so that its bytes do not depend on their number.
//!
//! Each makes its blocks in batches of its own, and runs ahead until those are used up. The caller's
//! thread writes one turn of the first lane, then one of the second, and so on round.

use super::checked::BlockNo;
use super::checked_writer::CheckedWriter;
use super::checksum::{self, CHECKSUM_BYTES};
use crate::block::machine::budget::Buffer;
use crate::error::Result;
use crate::parallel::{self, Outlet, Turn};

/// A lane may be this many blocks ahead: a few turns of leaves or of text.
const MOST_BLOCKS_AHEAD: usize = 1024;

/// Blocks, and a note on each for the writing thread.
struct BlockBatch<N> {
    blocks: Buffer,
    notes: Vec<N>,
    ends_turn: bool,
}

/// What a lane's blocks go to.
pub struct OrderedWriter<'a, N> {
    out: Outlet<'a, BlockBatch<N>>,
    block_size: usize,
}

impl<N> OrderedWriter<'_, N> {
    fn block(&mut self) -> &mut [u8] {
        let batch = &mut self.out.batch;
        &mut batch.blocks[batch.notes.len() * self.block_size..][..self.block_size]
    }

    /// The payload of the open block, zero at first.
    pub fn payload(&mut self) -> &mut [u8] {
        let len = self.block_size - CHECKSUM_BYTES;
        &mut self.block()[..len]
    }

    /// Closes the open block and opens the next. With `ends_turn`, the next lane's blocks come between.
    pub fn seal(&mut self, note: N, ends_turn: bool) -> Result<()> {
        checksum::seal(0, 0, self.block());
        let batch = &mut self.out.batch;
        batch.notes.push(note);
        batch.ends_turn = ends_turn;
        if ends_turn || batch.notes.len() * self.block_size == batch.blocks.len() {
            self.out.hand_over()?;
        }
        self.payload().fill(0);
        Ok(())
    }
}

impl CheckedWriter {
    /// Runs `fill` on each lane, with `memory` for its blocks, and gives the results. The file ends with
    /// the first lane that misses its turn. `noted` gets each block's note, and whether it ends a turn.
    pub fn fill_in_turns<L: Send, N: Send, T: Send>(
        &mut self,
        lanes: Vec<L>,
        memory: usize,
        fill: impl Fn(L, &mut OrderedWriter<N>) -> Result<T> + Sync,
        mut noted: impl FnMut(BlockNo, N, bool) -> Result<()>,
    ) -> Result<Vec<T>> {
        let context = &self.context().clone();
        let block_size = context.block_size();
        let batch_bytes = context.stream_bytes(memory / 4);
        let new_batch = || -> Result<_> {
            Ok(BlockBatch {
                blocks: context.buffer(batch_bytes)?,
                notes: Vec::new(),
                ends_turn: false,
            })
        };
        let deliver = |batch: &mut BlockBatch<N>| {
            let (first, count) = (self.next_block().0, batch.notes.len());
            self.append_sealed(&mut batch.blocks[..count * block_size])?;
            batch.notes.drain(..).enumerate().try_for_each(|(index, note)| {
                noted(BlockNo(first + index as u64), note, batch.ends_turn && index + 1 == count)
            })?;
            Ok(if batch.ends_turn { Turn::NextLane } else { Turn::SameLane })
        };
        let most_batches = (MOST_BLOCKS_AHEAD * block_size / batch_bytes).max(4);
        let batches =
            if lanes.len() > 1 { (memory / batch_bytes).clamp(2, most_batches) } else { 1 };
        let fill_lane = |lane, out: Outlet<_>| fill(lane, &mut OrderedWriter { out, block_size });
        parallel::in_turns(lanes, batches, new_batch, fill_lane, deliver)
    }
}
