//! A level of the recursion, and how every level divides M.

use super::cover::Cover;
use crate::block::{Context, Meter, Scratch};
use crate::suffix::Plan;
use crate::text::Text;

/// What libsais allocates for a chunk that uses every byte value.
const WIDE_BUCKET_BYTES: usize = 2 << 20;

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
    /// For each thread that merges: its runs, and whatever takes the records.
    pub merge: usize,
    pub consumer: usize,
    /// For reading a permutation back, beside the streams that it is written to.
    pub permuted: usize,
    /// For each of the two sets of readers that interleave the classes.
    pub class_readers: usize,
    /// For the level at which the recursion ends.
    pub last_level: usize,
}

impl Division {
    fn of(context: &Context) -> Division {
        let memory = context.memory();
        let workers = context.workers(memory);
        // The 16 MiB beside M cover the buckets of two threads.
        let buckets = (workers.saturating_sub(2) * WIDE_BUCKET_BYTES).min(memory / 4);
        Division {
            workers,
            draws: memory / 2,
            radix_former: memory / workers,
            presorting_former: (memory - buckets) / workers,
            merge: memory / workers / 3 * 2,
            consumer: memory / workers / 3,
            permuted: memory / 4 * 3,
            class_readers: memory / 4,
            last_level: memory / 8 * 7,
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
    /// Whether records carry the byte before their suffix.
    pub(super) with_previous_byte: bool,
}

impl<'a> Level<'a> {
    pub fn top(
        context: &'a Context,
        text: &'a dyn Text,
        cover: &'static Cover,
        plan: Plan,
        with_previous_byte: bool,
    ) -> Level<'a> {
        let scratch = Scratch::new(context, plan.run_bytes);
        Level {
            context,
            memory: Division::of(context),
            scratch,
            text,
            cover,
            plan,
            is_top: true,
            with_previous_byte,
        }
    }

    pub(super) fn below<'b>(&'b self, reduced: &'b dyn Text) -> Level<'b> {
        // Names are wide symbols, so a long period would make very long keys.
        let cover = Cover::with_period(self.cover.period.min(7));
        let scratch = self.scratch.clone();
        Level { text: reduced, cover, scratch, is_top: false, with_previous_byte: false, ..*self }
    }

    /// Whether the last sort's runs come from suffix-sorting chunks in memory. That needs an
    /// alphabet of bytes, and DC3 keeps to radix sorting throughout.
    pub(super) fn presorts(&self) -> bool {
        self.is_top && self.cover.period > 3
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
        self.samples() * self.rank_bytes() as u64
    }

    pub(super) fn rank_bytes(&self) -> usize {
        self.plan.int_bytes(self.samples())
    }

    pub(super) fn begin_phase(&self, name: &'static str) {
        if self.is_top {
            self.context.begin_phase(name);
        }
    }
}
