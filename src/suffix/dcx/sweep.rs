//! The external sort of a level's suffixes, or of its sample, one range of keys at a time.
//!
//! Records are many times larger than the text that they come from. So each pass scans the text
//! again, makes records only for its range of keys, and merges them: a few cheap scans divide the
//! peak disk use. A pass's range is cut once more, into a part for each thread to merge.

use super::Level;
use super::layout::Layout;
use super::level::Merging;
use crate::block::Spool;
use crate::suffix::disk::{Load, padding_bytes};
use std::ops::Range;

/// A suffix of a sorted chunk that waits for its pass.
pub const INDEX_BYTES: usize = 3;
/// About what a record of any sweep but the top level's last leaves in a permutation.
const PERMUTED_BYTES: f64 = 7.0;

/// Where a splitter may fall.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    /// Between any two suffixes, so even a run of one byte splits evenly.
    Anywhere,
    /// Only between different keys: equal ones must get one name.
    BetweenKeys,
    /// Only between different first symbols: a place is counted from the first with that symbol.
    BetweenSymbols,
}

pub struct Sweep<'a> {
    pub level: &'a Level<'a>,
    pub layout: Layout,
    /// The sample's ranks. Without them, the sample itself is being sorted.
    pub ranks: Option<&'a Spool>,
    /// How many suffixes are sorted.
    pub count: u64,
    pub cut: Cut,
    pub start: Start,
    /// The passes to run. A sweep with a later start has a pass 0 before them, for what it skips.
    pub passes: Range<usize>,
    /// The share of the suffixes that each of those takes.
    pub shares: Vec<f64>,
    /// The runs of all passes, in ordinary text.
    pub run_bytes: f64,
    /// The threads, and so the parts of a pass.
    pub workers: usize,
    pub merging: Merging,
}

/// A place in the suffix order: a rank, and if it is not 0, the position of the suffix there.
#[derive(Clone, Copy, Default)]
pub struct Start {
    pub rank: u64,
    pub position: u64,
}

impl<'a> Sweep<'a> {
    pub fn of_sample(level: &'a Level) -> Sweep<'a> {
        Sweep::new(
            level,
            Layout::for_naming(level),
            None,
            level.samples(),
            Cut::BetweenKeys,
            Start::default(),
        )
    }

    pub fn of_suffixes(level: &'a Level, ranks: &'a Spool, start: Start) -> Sweep<'a> {
        let cut = if level.is_top { Cut::Anywhere } else { Cut::BetweenSymbols };
        Sweep::new(
            level,
            Layout::for_ordering(level),
            Some(ranks),
            level.text.len() - start.rank,
            cut,
            start,
        )
    }

    fn new(
        level: &'a Level,
        layout: Layout,
        ranks: Option<&'a Spool>,
        count: u64,
        cut: Cut,
        start: Start,
    ) -> Sweep<'a> {
        let disk = level.plan.disk;
        let shape = layout.shape();
        let mut load = Load {
            records: count,
            key_bytes: shape.key,
            payload_bytes: shape.payload,
            // The scratch space does not shrink before the top level's ranks are written beside it.
            held: level.scratch.used_bytes() + level.plan.disk_bytes() / 8,
            merged_bytes: PERMUTED_BYTES,
            waiting_bytes: 0.0,
        };
        let mut merging = level.memory.merging;
        if let Some(ranks) = ranks.filter(|_| level.is_top) {
            load.held = ranks.len() + (start.rank as f64 * disk.result_bytes) as u64;
            load.merged_bytes = disk.result_bytes;
            load.waiting_bytes = if level.presorts() {
                INDEX_BYTES as f64 + padding_bytes(level.context)
            } else {
                0.0
            };
            merging = level.memory.last_merging;
        }
        let shares = disk.pass_shares(&load);
        let first = usize::from(start.rank > 0);
        Sweep {
            level,
            layout,
            ranks,
            count,
            cut,
            start,
            passes: first..first + shares.len(),
            shares,
            run_bytes: count as f64 * load.usual_record_bytes(),
            workers: level.memory.workers,
            merging,
        }
    }

    pub fn share_of(&self, pass: usize) -> f64 {
        self.shares[pass - self.passes.start]
    }

    /// The length of the text's chunks: equal ones, as many for each thread, and as long as
    /// `memory` allows, if a chunk of some length `needs` so much.
    pub fn chunk_len(&self, memory: usize, needs: impl Fn(usize) -> usize) -> usize {
        let longest = (0..usize::BITS / 2).rev().fold(1, |fits, bit| {
            let longer = fits + (1 << bit);
            if longer <= super::chunk::MAX_LEN && needs(longer) <= memory { longer } else { fits }
        });
        let chunks =
            self.level.text.len().div_ceil(longest as u64).next_multiple_of(self.workers as u64);
        self.level.text.len().div_ceil(chunks.max(1)).max(1) as usize
    }

    pub fn chunks(
        &self,
        chunk_len: usize,
    ) -> impl ExactSizeIterator<Item = Range<u64>> + Send + use<> {
        let len = self.level.text.len() as usize;
        (0..len)
            .step_by(chunk_len)
            .map(move |start| start as u64..len.min(start + chunk_len) as u64)
    }
}
