//! Searching for many patterns at once.
//!
//! In pattern order the descents share their nodes; in text order the final comparisons share
//! their text blocks. Both orders are cut into portions for the threads. The cuts depend on the
//! number of patterns alone, so the counts are the same on every run and every back end.

use super::rounds::{Rounds, Task};
use crate::bits::prefetch;
use crate::error::Result;
use crate::parallel::{self, lock};
use crate::sort::{Item, Strings, sort_strings};
use crate::store::Index;
use crate::sys;
use crate::text::{DECODER_BYTES, Position};
use crate::tree::Search;
use std::ops::Range;
use std::sync::Mutex;

/// Up to this many patterns are searched through the cache, on one thread and in all segments
/// together. More would only flush the cache, and fill the rounds of one segment anyway.
const SMALL_BATCH: usize = 1024;
/// A thread whose reads reach the disk mostly waits, so each core then runs this many.
pub const READERS_PER_CORE: usize = 16;
/// The same for threads that each have a window of reads in flight, and how wide that is.
const WINDOWS_PER_CORE: usize = 3;
const WINDOW_OF_A_THREAD: usize = 32;
/// What a thread holds beside its searches: its stack, and the decoder of the text.
const THREAD_BYTES: usize = DECODER_BYTES + (32 << 10);
const PREFETCH_DISTANCE: usize = 4;

/// A pattern's ranks in one segment, and the cost that is charged to it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Outcome {
    pub start: u64,
    pub end: u64,
    pub reads: u32,
    pub rounds: u32,
}

/// A search that is still to be done, packed into an item so that those sort by segment and position.
#[derive(Clone, Copy)]
struct Pending {
    /// Counted from the first of those that are searched together.
    segment: usize,
    /// Once the descent is over: the suffix to compare with, and the bytes that are known to match.
    position: Position,
    known: usize,
    query: u32,
}

impl Pending {
    const MOST_SEGMENTS: usize = u16::MAX as usize;
    /// It lies past every text.
    const LAST_POSITION: u64 = (1 << 48) - 1;
    /// In place of a search that needs no comparison. It sorts last.
    const NONE: Item = Item::MAX;

    #[inline]
    fn pack(self) -> Item {
        let place = (self.segment as u64) << 48 | self.position.0.min(Pending::LAST_POSITION);
        Item::from(place) << 64 | Item::from((self.known as u64) << 32 | u64::from(self.query))
    }

    #[inline]
    fn unpack(item: Item) -> Pending {
        let place = (item >> 64) as u64;
        Pending {
            segment: (place >> 48) as usize,
            position: Position(place & Pending::LAST_POSITION),
            known: (item >> 32) as u32 as usize,
            query: item as u32,
        }
    }
}

/// The patterns of a batch that are in memory together.
pub struct SharedSearch<'a, P> {
    pub index: &'a Index,
    pub patterns: &'a P,
    pub count: usize,
    /// So many patterns in a row are the strands of one query.
    pub strands: usize,
    /// For all but one search at a time.
    pub memory: usize,
}

impl<P: Strings> SharedSearch<'_, P> {
    /// Fills `outcomes` with those of all patterns in the first segment, then in the second, and so on.
    /// `items` is work space, with one for each pattern at least.
    pub fn run(&self, items: &mut [Item], outcomes: &mut [Outcome]) -> Result<()> {
        let together = if self.is_small() {
            (items.len() / self.count).min(Pending::MOST_SEGMENTS)
        } else {
            1
        };
        let outcomes = &mut outcomes[..self.index.segments.len() * self.count];
        for (group, outcomes) in outcomes.chunks_mut(together * self.count).enumerate() {
            let segments = group * together..group * together + outcomes.len() / self.count;
            self.search_in(segments, &mut items[..outcomes.len()], outcomes)?;
        }
        Ok(())
    }

    fn is_small(&self) -> bool {
        self.count <= SMALL_BATCH
    }

    fn search_in(
        &self,
        segments: Range<usize>,
        items: &mut [Item],
        outcomes: &mut [Outcome],
    ) -> Result<()> {
        let sorted = &mut items[..self.count];
        sorted.iter_mut().enumerate().for_each(|(query, item)| *item = query as Item);
        sort_strings(sorted, self.patterns);
        let (first, further) = items.split_at_mut(self.count);
        let start = |segment, item: Item| {
            Pending { segment, position: Position(0), known: 0, query: item as u32 }.pack()
        };
        first.iter_mut().for_each(|item| *item = start(0, *item));
        for (segment, own) in (1..).zip(further.chunks_mut(self.count)) {
            own.iter_mut().zip(&*first).for_each(|(item, &sorted)| *item = start(segment, sorted));
        }
        let outcomes = &Mutex::new(outcomes);

        self.in_portions(
            &segments,
            items,
            outcomes,
            |_| Search::descent(),
            |task, outcome| {
                let found = task.search.candidate();
                let Range { start, end } = found.ranks;
                *outcome = Outcome { start, end, reads: 0, rounds: 0 };
                let compare = |(position, known)| Pending { position, known, ..task.tag }.pack();
                found.comparison().map_or(Pending::NONE, compare)
            },
        )?;

        items.sort_unstable();
        let unverified = items.partition_point(|&item| item != Pending::NONE);
        let compare = |pending: Pending| Search::comparison(pending.position, pending.known);
        self.in_portions(&segments, &mut items[..unverified], outcomes, compare, |task, outcome| {
            if task.search.candidate().ranks.is_empty() {
                outcome.end = outcome.start;
            }
            Pending::NONE
        })
    }

    /// Does the `search` of every item. `settle` stores its result, and gives the item's next value.
    fn in_portions(
        &self,
        segments: &Range<usize>,
        items: &mut [Item],
        outcomes: &Mutex<&mut [Outcome]>,
        search: impl Fn(Pending) -> Search + Sync,
        settle: impl Fn(&Task<Pending>, &mut Outcome) -> Item + Sync,
    ) -> Result<()> {
        let index = self.index;
        let is_small = self.is_small() || items.len() <= SMALL_BATCH;
        let portion =
            if is_small { items.len().max(1) } else { (items.len() / 128).clamp(256, 2048) };
        let width = match is_small {
            true => Rounds::width(index, items.len(), segments.len(), self.memory),
            false => Rounds::width(index, WINDOW_OF_A_THREAD, 1, self.memory / 8),
        };
        let window_bytes = Rounds::bytes(index, width, segments.len());
        let helper_bytes = window_bytes + index.reader_bytes() + THREAD_BYTES;
        let threads = index.context.options().threads;
        let per_core = (WINDOWS_PER_CORE * WINDOW_OF_A_THREAD / width).min(READERS_PER_CORE);
        let most = (1 + (self.memory - window_bytes) / helper_bytes)
            .min(items.len().div_ceil(portion))
            .min(threads.saturating_mul(per_core.max(1)));
        let _held = index.context.lease(window_bytes + most.saturating_sub(1) * helper_bytes)?;

        parallel::share_growing(
            threads.min(most),
            most,
            items.chunks_mut(portion),
            |items, grow| {
                let items = std::cell::Cell::from_mut(items).as_slice_of_cells();
                let tasks = (0..items.len()).map(|at| {
                    self.prefetch_after(|ahead| {
                        items.get(at + ahead).map(|item| item.get() as u32)
                    });
                    let pending = Pending::unpack(items[at].get());
                    let pattern = self.patterns.string(pending.query).into();
                    Task::new(segments.start + pending.segment, pattern, search(pending), pending)
                });
                let mut disk = DiskWatch::start(most > threads);
                let mut settled = items.iter();
                Rounds::new(index, width, is_small).run(tasks, |window| {
                    disk.when_waiting(
                        window.iter().map(|task| task.rounds).max().unwrap_or(0),
                        grow,
                    );
                    if segments.len() * self.strands > 1 {
                        self.charge_shared_rounds_once(window);
                    }
                    let place = |task: &Task<Pending>| {
                        task.tag.segment * self.count + task.tag.query as usize
                    };
                    let mut outcomes = lock(outcomes);
                    window.iter().for_each(|task| prefetch(&outcomes, place(task)));
                    for (task, item) in window.iter().zip(settled.by_ref()) {
                        let outcome = &mut outcomes[place(task)];
                        item.set(settle(task, outcome));
                        outcome.reads += task.reads as u32;
                        outcome.rounds += task.rounds as u32;
                    }
                    Ok(())
                })
            },
        )
    }

    #[inline]
    fn prefetch_after(&self, query_ahead: impl Fn(usize) -> Option<u32>) {
        if let Some(query) = query_ahead(2 * PREFETCH_DISTANCE) {
            self.patterns.prefetch_place(query);
        }
        if let Some(query) = query_ahead(PREFETCH_DISTANCE) {
            let (bytes, len) = self.patterns.padded(query);
            prefetch(bytes, 0);
            prefetch(bytes, len);
        }
    }

    /// A query's tasks in one window have waited together, so only the one that waited longest counts.
    fn charge_shared_rounds_once(&self, window: &mut [Task<Pending>]) {
        let query_of = |task: &Task<Pending>| task.tag.query as usize / self.strands;
        window.sort_unstable_by_key(|task| (query_of(task), std::cmp::Reverse(task.rounds)));
        for own in window.chunk_by_mut(|a, b| query_of(a) == query_of(b)) {
            own[1..].iter_mut().for_each(|task| task.rounds = 0);
        }
    }
}

/// Finds out whether a thread's rounds wait for the disk, by looking ever more seldom.
struct DiskWatch {
    waits_before: u64,
    rounds: u64,
    next_look: u64,
}

impl DiskWatch {
    const FIRST_LOOK: u64 = 8;

    fn start(is_wanted: bool) -> DiskWatch {
        match is_wanted {
            true => DiskWatch {
                waits_before: sys::host().waits_so_far(),
                rounds: 0,
                next_look: Self::FIRST_LOOK,
            },
            false => DiskWatch { waits_before: 0, rounds: 0, next_look: u64::MAX },
        }
    }

    fn when_waiting(&mut self, further_rounds: u64, act: &dyn Fn()) {
        self.rounds += further_rounds;
        if self.rounds >= self.next_look {
            self.next_look = 4 * self.rounds;
            if 2 * (sys::host().waits_so_far() - self.waits_before) > self.rounds {
                act();
            }
        }
    }
}
