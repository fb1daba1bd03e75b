//! The scan of the leaves. Decoding their tries is half the work of most scans, so another thread does that.

use super::Tree;
use crate::block::Context;
use crate::error::Result;
use crate::parallel::{self, Outlet, Turn};
use crate::text::SortedSuffix;

/// The batches fit in the 16 MiB beside M.
const BATCHES: usize = 4;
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
        self.scan_batches(context, &mut |batch| batch.iter().try_for_each(|&suffix| visit(suffix)))
    }

    fn scan_batches(
        &self,
        context: &Context,
        visit: &mut dyn FnMut(&[SortedSuffix]) -> Result<()>,
    ) -> Result<()> {
        let options = context.options();
        let is_threaded =
            options.threads > 1 && !options.is_repeatable && self.keys() >= LEAST_KEYS_FOR_THREAD;
        let (batches, least) = if is_threaded { (BATCHES, BATCH_LEN) } else { (1, 0) };
        parallel::in_turns(
            vec![()],
            batches,
            || Ok(Vec::new()),
            |(), out| self.decode_leaves(context, least, out),
            |batch| {
                if is_threaded {
                    context.check_stop()?;
                }
                visit(batch)?;
                batch.clear();
                Ok(Turn::SameLane)
            },
        )
        .map(drop)
    }

    /// Hands the keys over in batches of `least` or more, but for the last.
    fn decode_leaves(
        &self,
        context: &Context,
        least: usize,
        mut out: Outlet<Vec<SortedSuffix>>,
    ) -> Result<()> {
        let mut rank = 0;
        let mut forks = Vec::new();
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
                    out.batch
                        .push(SortedSuffix { position, fork: forks.next().unwrap_or_default() });
                    match position.0 < self.text_len {
                        true => Ok(()),
                        false => Err(self
                            .file
                            .damaged(format!("block {} has keys beyond the text", number.0))),
                    }
                })?;
                if out.batch.len() >= least || number.0 + 1 == self.leaves() {
                    out.hand_over()?;
                }
            }
            Ok(())
        })
    }
}
