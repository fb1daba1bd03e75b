//! Many searches in the same rounds of reads, whatever their segments and patterns.
//!
//! A *window* of searches goes on together: each until it lacks a block, and then all those blocks are
//! read at once. So a count on 32 segments waits for the disk as often as a count on one.

use crate::block::{QueryCounts, Round, Session, Streams};
use crate::error::Result;
use crate::store::{Index, SegmentReader};
use crate::tree::Search;
use std::borrow::Cow;
use std::ops::Range;

/// More reads in flight make a disk no faster.
const WIDEST_WINDOW: usize = 128;

/// A window takes no further task once its own copies of patterns have this many bytes.
const MOST_COPIED_BYTES: usize = 64 << 10;

/// A search in one segment, and what it has cost.
pub struct Task<'p, T> {
    pub segment: usize,
    pattern: Cow<'p, [u8]>,
    pub search: Search,
    /// What the caller knows it by.
    pub tag: T,
    /// A block that several ask for is charged to the first.
    pub reads: u64,
    /// How often it has waited. Those of one window wait together, from the first round on.
    pub rounds: u64,
}

impl<'p, T> Task<'p, T> {
    pub fn new(segment: usize, pattern: Cow<'p, [u8]>, search: Search, tag: T) -> Task<'p, T> {
        Task { segment, pattern, search, tag, reads: 0, rounds: 0 }
    }
}

/// One thread's searches. Their reads go into the index's statistics, but not their rounds, which
/// the caller counts for each query.
pub struct Rounds<'i> {
    index: &'i Index,
    uses_cache: bool,
    width: usize,
    /// One for each segment of the window, in their order.
    readers: Vec<(usize, SegmentReader<'i>)>,
    round: Round<'i>,
}

impl<'i> Rounds<'i> {
    pub fn new(index: &'i Index, width: usize, uses_cache: bool) -> Rounds<'i> {
        Rounds { index, uses_cache, width, readers: Vec::new(), round: Round::default() }
    }

    /// The memory that a window takes beyond what one search alone does.
    pub fn bytes(index: &Index, width: usize, segments: usize) -> usize {
        // Both ends of a range may be on their way.
        let blocks = if width > 1 { width * 2 * Round::BLOCKS_A_READ } else { 0 };
        let further_readers = width.min(segments).saturating_sub(1);
        blocks * index.context.block_size() + further_readers * index.reader_bytes()
    }

    /// The widest window for so many tasks in so many segments that fits `memory`.
    pub fn width(index: &Index, tasks: usize, segments: usize, memory: usize) -> usize {
        let fits = |&width: &usize| Rounds::bytes(index, width, segments) <= memory;
        (2..=tasks.min(WIDEST_WINDOW)).rev().find(fits).unwrap_or(1)
    }

    /// Finishes all `tasks`, which come in the order of their segments, and shows `done` each window.
    pub fn run<'p, T>(
        mut self,
        mut tasks: impl Iterator<Item = Task<'p, T>>,
        mut done: impl FnMut(&mut [Task<'p, T>]) -> Result<()>,
    ) -> Result<()> {
        let mut window = Vec::with_capacity(self.width);
        loop {
            window.clear();
            let mut copied = 0;
            while window.len() < self.width
                && copied < MOST_COPIED_BYTES
                && let Some(task) = tasks.next()
            {
                copied += if let Cow::Owned(copy) = &task.pattern { copy.len() } else { 0 };
                window.push(task);
            }
            let Some(first) = window.first() else { return Ok(()) };
            self.retire_before(first.segment);
            self.finish(&mut window)?;
            done(&mut window)?;
        }
    }

    fn finish<T>(&mut self, window: &mut [Task<T>]) -> Result<()> {
        for task in &*window {
            if self.readers.last().is_none_or(|&(last, _)| last != task.segment) {
                let session =
                    if self.uses_cache { self.index.session() } else { Session::new(None) };
                let reader = self.index.segments[task.segment].reader(session);
                self.readers.push((task.segment, reader));
            }
        }
        loop {
            let mut at = 0;
            for task in window.iter_mut().filter(|task| !task.search.is_done()) {
                while self.readers[at].0 != task.segment {
                    at += 1;
                }
                let reader = &mut self.readers[at].1;
                let before = reader.tally();
                // A search that is alone has nothing to gain from pausing.
                let round = (self.width > 1).then_some(&mut self.round);
                reader.go_on(round, &mut task.search, &task.pattern)?;
                task.reads += reader.tally().reads() - before.reads();
                task.rounds += reader.tally().rounds - before.rounds;
                task.rounds += u64::from(!task.search.is_done());
            }
            if self.round.is_empty() {
                return Ok(());
            }
            self.readers[0].1.session().read_round(&mut self.round)?;
        }
    }

    fn retire_before(&mut self, segment: usize) {
        let passed = self.readers.partition_point(|&(own, _)| own < segment);
        for (_, reader) in self.readers.drain(..passed) {
            self.index.record(0, QueryCounts { rounds: 0, ..reader.tally() });
        }
    }
}

impl Drop for Rounds<'_> {
    fn drop(&mut self) {
        self.retire_before(usize::MAX);
    }
}

impl Index {
    /// Gives `visit` the ranks of each of some `strings` in each segment in turn, with the string's tag.
    /// An empty string has all ranks. The result is the reads and the rounds that it took.
    pub(super) fn find_everywhere<'p, T, I: Iterator<Item = (T, Cow<'p, [u8]>)>>(
        &self,
        strings: impl Fn() -> I,
        mut visit: impl FnMut(usize, &T, Range<u64>),
    ) -> Result<(u64, u64)> {
        let segments = self.segments.len();
        let wanted = (strings().take(WIDEST_WINDOW).count() * segments).min(WIDEST_WINDOW);
        let share = (wanted > 1).then(|| {
            self.workspace().claim_up_to(Rounds::bytes(self, wanted, segments), Streams(0))
        });
        let width =
            share.as_ref().map_or(1, |share| Rounds::width(self, wanted, segments, share.bytes()));
        // If other calls have taken all of M, the searches go one by one, which takes none.
        let lease = (width > 1)
            .then(|| self.context.lease(Rounds::bytes(self, width, segments)).ok())
            .flatten();
        let tasks = self.segments.iter().enumerate().flat_map(|(number, segment)| {
            strings().map(move |(tag, string)| {
                let search = if string.is_empty() {
                    Search::done(0..segment.keys())
                } else {
                    Search::whole()
                };
                Task::new(number, string, search, tag)
            })
        });
        let (mut reads, mut rounds) = (0, 0);
        Rounds::new(self, if lease.is_some() { width } else { 1 }, true).run(tasks, |window| {
            rounds += window.iter().map(|task| task.rounds).max().unwrap_or(0);
            for task in window {
                reads += task.reads;
                visit(task.segment, &task.tag, task.search.candidate().ranks);
            }
            Ok(())
        })?;
        self.record(0, QueryCounts { rounds, ..QueryCounts::default() });
        Ok((reads, rounds))
    }
}
