//! A level of the recursion, and how every level divides M.

use super::cover::Cover;
use crate::block::{Context, Meter, Scratch};
use crate::sort::Permuter;
use crate::suffix::Plan;
use crate::suffix::name::Name;
use crate::suffix::sais::WideBuckets;
use crate::text::Text;

/// A thread's stack, and its tables for unpacking the text.
const THREAD_HEAP_BYTES: usize = 384 << 10;

/// The memory of each step. Steps follow one another, and a level holds nothing while the next
/// one runs, so each step has all of M to divide.
#[derive(Clone, Copy)]
pub struct Division {
    /// The threads of a sweep.
    pub workers: usize,
    /// For the records that splitters are drawn from.
    pub draws: usize,
    /// For each thread that forms runs: by radix sort, and by suffix-sorting chunks.
    pub radix_former: usize,
    pub presorting_former: usize,
    /// For each thread that merges: its runs, and whatever takes the records. The streams' own state
    /// has the rest.
    pub merging: Merging,
    /// The same in the top level's last sweep, whose records go to two streams.
    pub last_merging: Merging,
    /// For each thread that reads a permutation back.
    pub permuted: usize,
    /// For each thread that has a stream for every class: all of those, and each other stream.
    pub class_streams: usize,
    pub stream: usize,
    /// For the level at which the recursion ends.
    pub last_level: usize,
}

#[derive(Clone, Copy)]
pub struct Merging {
    pub runs: usize,
    pub consumer: usize,
}

impl Division {
    fn of(context: &Context) -> Division {
        let memory = context.memory();
        let workers = context.workers(memory);
        // The 16 MiB beside M cover the heaps and buckets of two threads.
        let heaps = (workers.saturating_sub(2) * THREAD_HEAP_BYTES).min(memory / 16);
        let each = (memory - heaps) / workers;
        let buckets = (workers.saturating_sub(2) * WideBuckets::BYTES).min(memory / 4);
        let merging = |consumer| Merging { runs: (each - consumer) / 8 * 7, consumer };
        Division {
            workers,
            draws: memory / 2,
            radix_former: each,
            // A block is for the directory of the stored orders.
            presorting_former: (memory - buckets - context.block_size()) / workers,
            merging: merging(each / 3),
            last_merging: merging(each / 8),
            permuted: each / 2,
            class_streams: each / 4,
            stream: context.bulk_bytes(each / 16),
            // One thread sorts it, so the more there are, the shorter it must be.
            last_level: memory / 8 * 7 / (workers / 2).max(1),
        }
    }
}

/// One level of the recursion.
pub struct Level<'a> {
    pub(super) context: &'a Context,
    pub(super) scratch: Scratch,
    pub(super) text: &'a dyn Text,
    pub(super) cover: &'static Cover,
    pub(super) plan: Plan,
    pub(super) memory: Division,
    pub(super) is_top: bool,
    /// Whether records carry the symbol before their suffix.
    pub(super) with_previous_symbol: bool,
}

impl<'a> Level<'a> {
    pub fn top(
        context: &'a Context,
        text: &'a dyn Text,
        cover: &'static Cover,
        plan: Plan,
        with_previous_symbol: bool,
    ) -> Level<'a> {
        let memory = Division::of(context);
        let run_bytes = (memory.presorting_former / 4) as u64;
        let scratch = Scratch::shared(context, plan.disk_bytes(), memory.workers, run_bytes);
        Level { context, memory, scratch, text, cover, plan, is_top: true, with_previous_symbol }
    }

    pub(super) fn below<'b>(&'b self, reduced: &'b dyn Text) -> Level<'b> {
        // Names are wide symbols, so a long period would make very long keys.
        let cover = Cover::with_period(self.cover.period.min(7));
        let scratch = self.scratch.clone();
        Level { text: reduced, cover, scratch, is_top: false, with_previous_symbol: false, ..*self }
    }

    /// Whether the last sort's runs come from suffix-sorting chunks in memory. That needs an
    /// alphabet of bytes, and DC3 keeps to radix sorting throughout.
    pub(super) fn presorts(&self) -> bool {
        self.is_top && self.cover.period > 3 && self.text.symbol_bytes() == 1
    }

    pub fn scratch(&self) -> &Scratch {
        &self.scratch
    }

    pub(super) fn samples(&self) -> u64 {
        self.cover.samples_before(self.text.len())
    }

    /// The shares of ranking the sample and of sorting all suffixes.
    pub fn split(&self, meter: Meter) -> (Meter, Meter) {
        let share = self.cover.sample_share();
        (meter.part(share), meter.part(1.0 - share))
    }

    /// The size of the result of [`rank_sample`].
    pub fn ranks_bytes(&self) -> u64 {
        (self.samples() * self.rank_bits() as u64).div_ceil(8)
    }

    pub(super) fn rank_bits(&self) -> usize {
        self.plan.int_bits(self.samples())
    }

    /// A permutation to text order for the names of `count` suffixes.
    pub fn names_permuter(&self, count: u64) -> Permuter {
        let Division { merging, permuted, .. } = self.memory;
        Permuter::new(&self.scratch, count, Name::largest(count).0, merging.consumer, permuted)
    }

    pub(super) fn begin_phase(&self, name: &'static str) {
        if self.is_top {
            self.context.begin_phase(name);
        }
    }
}
