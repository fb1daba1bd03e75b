//! The scan of the leaves. Decoding their tries is half the work of most scans, so another thread does that.

use super::Tree;
use crate::block::Context;
use crate::error::{ErrorKind, Result};
use crate::parallel;
use crate::text::SortedSuffix;

/// Four such batches fit in the 16 MiB beside M.
const BATCH_LEN: usize = 8 << 10;
const LEAST_KEYS_FOR_THREAD: u64 = 1 << 22;

impl Tree {
    /// Gives `visit` all suffixes in order.
    #[inline]
    pub fn scan(
        &self,
        context: &Context,
        mut visit: impl FnMut(SortedSuffix) -> Result<()>,
    ) -> Result<()> {
        let mut visit_all =
            |batch: &[SortedSuffix]| batch.iter().try_for_each(|&suffix| visit(suffix));
        let options = context.options();
        if options.threads == 1 || options.is_repeatable || self.keys() < LEAST_KEYS_FOR_THREAD {
            return self.decode_leaves(context, 0, &mut |batch| visit_all(batch));
        }
        let (send, batches) = crossbeam::channel::bounded(2);
        // The channel closes only when `visit` fails, and its error is the one returned.
        let decode = |send: crossbeam::channel::Sender<_>| {
            self.decode_leaves(context, BATCH_LEN, &mut |batch| {
                let full = std::mem::replace(batch, Vec::with_capacity(batch.capacity()));
                send.send(full).map_err(|_| ErrorKind::Interrupted.into())
            })
        };
        let (decoded, visited) = parallel::each_beside(vec![send], decode, move || {
            batches
                .into_iter()
                .try_for_each(|batch| context.check_stop().and_then(|()| visit_all(&batch)))
        });
        visited.and(decoded).map(drop)
    }

    /// Gives `hand_over` the keys in batches of `least` or more, but for the last.
    fn decode_leaves(
        &self,
        context: &Context,
        least: usize,
        hand_over: &mut dyn FnMut(&mut Vec<SortedSuffix>) -> Result<()>,
    ) -> Result<()> {
        let mut rank = 0;
        let mut forks = Vec::new();
        let mut batch = Vec::new();
        let _forks = context.lease(3 * context.block_size())?;
        self.file.scan(0..self.leaves(), &mut context.stream_buffer()?, |number, block| {
            let leaf = self.parse_leaf_alone(block, number)?;
            let follows = leaf.place.first_rank == rank && rank + leaf.place.keys <= self.keys();
            leaf.decode_forks(&mut forks)
                .filter(|()| follows)
                .ok_or_else(|| self.misplaced(number))?;
            rank += leaf.place.keys;
            for first in (0..leaf.keys()).step_by(BATCH_LEN) {
                let mut forks = forks[first..].iter().copied();
                leaf.for_each_position(first..leaf.keys().min(first + BATCH_LEN), |position| {
                    batch.push(SortedSuffix { position, fork: forks.next().unwrap_or_default() });
                    match position.0 < self.text_len {
                        true => Ok(()),
                        false => Err(self
                            .file
                            .damaged(format!("block {} has keys beyond the text", number.0))),
                    }
                })?;
                if batch.len() >= least || number.0 + 1 == self.leaves() {
                    hand_over(&mut batch)?;
                    batch.clear();
                }
            }
            Ok(())
        })
    }
}
