//! Threads that fill one index file in turns, so that its bytes do not depend on their number.
//!
//! Each makes its blocks in parcels of its own, and runs ahead until those are used up. The caller's
//! thread writes one turn of the first lane, then one of the second, and so on round.

use super::checked::BlockNo;
use super::checked_writer::CheckedWriter;
use super::checksum::{self, CHECKSUM_BYTES};
use crate::block::machine::budget::Buffer;
use crate::error::{ErrorKind, Result};
use crate::parallel;
use crossbeam::channel;

/// A lane may be this many blocks ahead: a few turns of leaves or of text.
const MOST_BLOCKS_AHEAD: usize = 1024;

/// Blocks, and a note on each for the writing thread.
struct Parcel<N> {
    blocks: Buffer,
    notes: Vec<N>,
    ends_turn: bool,
}

/// What a lane's blocks go to.
pub struct OrderedWriter<'a, N> {
    parcel: Parcel<N>,
    block_size: usize,
    /// Leaves an empty parcel for a full one.
    exchange: &'a mut dyn FnMut(&mut Parcel<N>) -> Result<()>,
}

impl<N> OrderedWriter<'_, N> {
    fn block(&mut self) -> &mut [u8] {
        &mut self.parcel.blocks[self.parcel.notes.len() * self.block_size..][..self.block_size]
    }

    /// The payload of the open block, zero at first.
    pub fn payload(&mut self) -> &mut [u8] {
        let len = self.block_size - CHECKSUM_BYTES;
        &mut self.block()[..len]
    }

    /// Closes the open block and opens the next. With `ends_turn`, the next lane's blocks come between.
    pub fn seal(&mut self, note: N, ends_turn: bool) -> Result<()> {
        checksum::seal(0, 0, self.block());
        self.parcel.notes.push(note);
        self.parcel.ends_turn = ends_turn;
        if ends_turn || self.parcel.notes.len() * self.block_size == self.parcel.blocks.len() {
            (self.exchange)(&mut self.parcel)?;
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
        let parcel_bytes = context.stream_bytes(memory / 4);
        let new_parcel = || -> Result<_> {
            Ok(Parcel {
                blocks: context.buffer(parcel_bytes)?,
                notes: Vec::new(),
                ends_turn: false,
            })
        };
        let mut deliver = |parcel: &mut Parcel<N>| {
            let (first, count) = (self.next_block().0, parcel.notes.len());
            self.append_sealed(&mut parcel.blocks[..count * block_size])?;
            parcel.notes.drain(..).enumerate().try_for_each(|(index, note)| {
                noted(BlockNo(first + index as u64), note, parcel.ends_turn && index + 1 == count)
            })
        };
        if lanes.len() <= 1 {
            let mut out =
                OrderedWriter { parcel: new_parcel()?, block_size, exchange: &mut deliver };
            return lanes.into_iter().map(|lane| fill(lane, &mut out)).collect();
        }

        let most_parcels = (MOST_BLOCKS_AHEAD * block_size / parcel_bytes).max(4);
        let parcels = (memory / parcel_bytes).clamp(2, most_parcels);
        let (mut writing_ends, mut jobs) = (Vec::new(), Vec::new());
        for lane in lanes {
            let (send_full, full) = channel::unbounded();
            let (send_empty, empty) = channel::unbounded();
            for _ in 1..parcels {
                drop(send_empty.send(new_parcel()?));
            }
            writing_ends.push((full, send_empty));
            jobs.push((lane, new_parcel()?, send_full, empty));
        }
        let (results, written) = parallel::each_beside(
            jobs,
            |(lane, parcel, send_full, empty)| {
                let mut was_stopped = false;
                let exchange = &mut |parcel: &mut Parcel<N>| {
                    let sent =
                        empty.recv().map(|next| send_full.send(std::mem::replace(parcel, next)));
                    was_stopped = !matches!(sent, Ok(Ok(())));
                    if was_stopped { Err(ErrorKind::Interrupted.into()) } else { Ok(()) }
                };
                let result = fill(lane, &mut OrderedWriter { parcel, block_size, exchange });
                // Whoever has stopped it has the error to tell.
                if was_stopped { Ok(None) } else { result.map(Some) }
            },
            move || {
                let mut lane = 0;
                while let Ok(mut parcel) = writing_ends[lane].0.recv() {
                    deliver(&mut parcel)?;
                    let next = lane + usize::from(parcel.ends_turn);
                    drop(writing_ends[lane].1.send(parcel));
                    lane = next % writing_ends.len();
                }
                Ok(())
            },
        );
        let results: Option<Vec<T>> = written.and(results)?.into_iter().collect();
        Ok(results.expect("no lane has a turn after one that was missed"))
    }
}
