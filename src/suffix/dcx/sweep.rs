//! The external sort of a level's suffixes, or of its sample, one range of keys at a time.
//!
//! Records are many times larger than the text that they come from. So each pass scans the text
//! again, makes records only for its range of keys, and merges them: a few cheap scans divide the
//! peak disk use. A pass's range is cut once more, into a part for each thread to merge.

use super::Level;
use super::layout::Layout;
use crate::block::Spool;
use std::ops::Range;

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
    /// The threads, and so the parts of a pass.
    pub workers: usize,
}

/// A place in the suffix order: a rank, and if it is not 0, the position of the suffix there.
#[derive(Clone, Copy, Default)]
pub struct Start {
    pub rank: u64,
    pub position: u64,
}

/// Sorted records of one part of a pass.
pub struct Run {
    pub part: usize,
    pub records: usize,
    pub spool: Spool,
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
        let bytes = count * (1 + layout.shape().key + layout.shape().payload) as u64;
        let first = usize::from(start.rank > 0);
        let passes = first..first + bytes.div_ceil(level.plan.run_bytes.max(1)) as usize;
        Sweep { level, layout, ranks, count, cut, start, passes, workers: level.memory.workers }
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

    pub fn chunks(&self, chunk_len: usize) -> impl Iterator<Item = Range<u64>> + Send + use<> {
        let len = self.level.text.len();
        (0..len).step_by(chunk_len).map(move |start| start..len.min(start + chunk_len as u64))
    }
}
