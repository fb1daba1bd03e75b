//! The result of a sort: the suffixes in order, each with its fork.
//!
//! It is read once, in a few *rounds*, after each of which that part of the draft can go. A round is
//! cut into short ranges, which its *lanes* take in turn: so threads read it side by side, and none
//! gets far ahead of what is written in order.

use super::lcp::{Answers, Draft, Entry, LookUp};
use super::{external, memory};
use crate::block::{Context, Meter, Scratch, divide};
use crate::error::Result;
use crate::parallel::{self, Outlet, Turn};
use crate::text::{Position, SortedSuffix, SuffixFilter, SuffixLane};
use std::ops::Range;

/// For a reader that takes all lanes itself.
const LONE_RANGE_LEN: u64 = 1 << 18;
/// Those between such a reader and its consumer.
const BATCHES: usize = 4;

pub struct SuffixStream {
    context: Context,
    len: u64,
    source: Source,
}

enum Source {
    Memory(memory::Sorted),
    /// With the space for a round's look-ups, and the number of rounds.
    External(external::Sorted, Scratch, u64),
}

/// A lane's ranges of `len` ranks: one in every `lanes`. The last of all may have one rank more, so
/// that none has only one.
#[derive(Clone)]
struct Ranges {
    ranks: Range<u64>,
    len: u64,
    lanes: u64,
}

impl Ranges {
    fn of_lane(&self, lane: usize) -> Ranges {
        Ranges { ranks: self.ranks.start + lane as u64 * self.len..self.ranks.end, ..*self }
    }
}

impl Iterator for Ranges {
    type Item = Range<u64>;

    fn next(&mut self) -> Option<Range<u64>> {
        let Range { start, end } = self.ranks;
        self.ranks.start += self.lanes * self.len;
        let is_joined = start > 0 && start + 1 == end;
        (start < end && !is_joined)
            .then(|| start..if start + self.len + 1 < end { start + self.len } else { end })
    }
}

pub struct Lane<'a> {
    ranges: Ranges,
    source: LaneSource<'a>,
}

enum LaneSource<'a> {
    Memory(&'a memory::Sorted),
    External { draft: &'a Draft, answers: Answers, filter: SuffixFilter, stream_bytes: usize },
}

impl SuffixLane for Lane<'_> {
    #[inline(always)]
    fn read_range(&mut self, mut visit: impl FnMut(SortedSuffix) -> Result<()>) -> Result<bool> {
        let Some(ranks) = self.ranges.next() else { return Ok(false) };
        match &mut self.source {
            LaneSource::Memory(sorted) => sorted.for_each(ranks, visit)?,
            LaneSource::External { draft, answers, filter, stream_bytes } => {
                let buffer = draft.device.context().buffer(*stream_bytes)?;
                draft.for_each(
                    ranks,
                    buffer,
                    #[inline(always)]
                    |Entry { position, code, is_key }| {
                        let fork = match code.fork() {
                            Some(fork) => fork,
                            None => answers.fork(position)?,
                        };
                        let suffix = SortedSuffix { position: Position(position), fork };
                        filter.pass(suffix, is_key).map_or(Ok(()), &mut visit)
                    },
                )?
            }
        }
        Ok(true)
    }
}

/// How M is divided while the result of an external sort is read.
struct Division {
    lanes: usize,
    readers: usize,
}

impl Division {
    fn of(context: &Context) -> Division {
        let [lanes, readers] = divide(context.memory(), [(1, 2), (1, 2)]);
        Division { lanes, readers }
    }
}

impl SuffixStream {
    pub(super) fn in_memory(context: &Context, sorted: memory::Sorted) -> SuffixStream {
        SuffixStream {
            context: context.clone(),
            len: sorted.positions().len() as u64,
            source: Source::Memory(sorted),
        }
    }

    /// More rounds take less disk, and read the sources more often.
    pub(super) fn external(
        context: &Context,
        sorted: external::Sorted,
        is_disk_tight: bool,
    ) -> SuffixStream {
        let len = sorted.draft.shape.len;
        let rounds = match (sorted.draft.shape.has_only_keys(), is_disk_tight) {
            (false, _) => 1,
            (true, false) => 4,
            (true, true) => 8,
        };
        let workers = context.roomy_workers(context.memory());
        let streams =
            (4 * workers * workers).max((len / context.memory() as u64) as usize * 4 * workers);
        let scratch = Scratch::shared(context, 2 * len, workers, len / rounds / streams as u64);
        SuffixStream {
            context: context.clone(),
            len,
            source: Source::External(sorted, scratch, rounds),
        }
    }

    /// The part of M that is left to its readers.
    pub fn free_memory(&self) -> usize {
        match &self.source {
            Source::Memory(sorted) => self.context.memory() - sorted.bytes(),
            Source::External(..) => Division::of(&self.context).readers,
        }
    }

    /// Whether it was sorted in stages, which a later run could go on from.
    pub fn is_external(&self) -> bool {
        matches!(self.source, Source::External(..))
    }

    /// The rounds from rank `first` on, which end at multiples of `unit`. Where not every entry is a key,
    /// there is one: a dropped entry hands its fork on.
    pub fn rounds(&self, first: u64, unit: u64) -> Vec<Range<u64>> {
        let count = match self.source {
            Source::Memory(_) => 1,
            Source::External(.., rounds) => rounds,
        };
        let ends =
            (1..count).map(|round| (self.len * round).div_ceil(count).next_multiple_of(unit));
        let ends = ends.filter(|end| end + 1 < self.len).chain([self.len]);
        let mut borders: Vec<_> =
            [first].into_iter().chain(ends.filter(|&end| end > first)).collect();
        borders.dedup();
        borders.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    /// The share of the whole that a round is.
    pub fn meter_of(&self, ranks: &Range<u64>, meter: Meter) -> Meter {
        meter.items(ranks.end - ranks.start, self.len)
    }

    /// The lanes of a round, in ranges of `unit`. Preparing them takes `memory`, and they hold less than
    /// a third of it. Each leaves its reader 32 blocks at least, unless there is only one.
    pub fn lanes(&self, ranks: Range<u64>, unit: u64, memory: usize) -> Result<Vec<Lane<'_>>> {
        let context = &self.context;
        let most_lanes = (ranks.end - ranks.start).div_ceil(unit) as usize;
        let ranges = |lanes: usize| Ranges { ranks: ranks.clone(), len: unit, lanes: lanes as u64 };
        let (sorted, scratch) = match &self.source {
            Source::External(sorted, scratch, _) => (sorted, scratch),
            Source::Memory(sorted) => {
                let affordable = self.free_memory() / (64 * context.block_size()).max(1 << 20);
                let lanes = context.options().threads.min(affordable).min(most_lanes).max(1);
                let lane = |lane| Lane {
                    ranges: ranges(lanes).of_lane(lane),
                    source: LaneSource::Memory(sorted),
                };
                return Ok((0..lanes).map(lane).collect());
            }
        };
        let draft = &sorted.draft;
        let workers = context.roomy_workers(memory);
        let lanes = if draft.shape.has_only_keys() { workers.min(most_lanes) } else { 1 };
        let look_up = LookUp::new(scratch, &sorted.sources, memory / workers, workers)?;
        let stream_bytes = context.bulk_bytes(memory / workers / 16);
        let questions = parallel::each(0..lanes, |lane| {
            let mut questions = look_up.questions()?;
            for ranks in ranges(lanes).of_lane(lane) {
                draft.for_each(
                    ranks,
                    context.buffer(stream_bytes)?,
                    |Entry { position, code, .. }| {
                        if code.fork().is_none() { questions.ask(position) } else { Ok(()) }
                    },
                )?;
            }
            questions.finish()
        })?;
        let lane = |(lane, answers)| Lane {
            ranges: ranges(lanes).of_lane(lane),
            source: LaneSource::External {
                draft,
                answers,
                filter: SuffixFilter::new(),
                stream_bytes,
            },
        };
        Ok(look_up.answer(questions, workers)?.into_iter().enumerate().map(lane).collect())
    }

    /// Gives up the disk of the suffixes before `rank`.
    pub fn release_before(&self, rank: u64) -> Result<()> {
        let Source::External(sorted, ..) = &self.source else { return Ok(()) };
        let end = sorted.draft.device.offset_of(sorted.draft.shape.offset(rank));
        sorted.draft_files.split_file().empty_before(if rank == self.len { u64::MAX } else { end })
    }

    /// Gives `consume` all suffixes, a batch at a time. Another thread reads them, if there is one.
    pub fn for_each_batch(
        self,
        meter: Meter,
        mut consume: impl FnMut(&[SortedSuffix]) -> Result<()>,
    ) -> Result<()> {
        let context = &self.context;
        let batch_bytes = (context.memory() / 128).min(256 << 10);
        let _batches = context.lease(BATCHES * batch_bytes)?;
        // Waking a thread costs more than a tiny batch.
        let is_threaded = context.options().threads > 1 && batch_bytes >= 8 << 10;
        parallel::in_turns(
            vec![()],
            if is_threaded { BATCHES } else { 1 },
            || Ok(Vec::with_capacity(batch_bytes / size_of::<SortedSuffix>())),
            |(), out| self.fill_batches(out),
            |batch| {
                context.advance(meter.items(batch.len() as u64, self.len));
                consume(batch)?;
                batch.clear();
                Ok(Turn::SameLane)
            },
        )
        .map(drop)
    }

    /// Reads all lanes in turn, and fills each batch to its capacity.
    fn fill_batches(&self, mut out: Outlet<Vec<SortedSuffix>>) -> Result<()> {
        for ranks in self.rounds(0, LONE_RANGE_LEN) {
            let mut lanes =
                self.lanes(ranks.clone(), LONE_RANGE_LEN, Division::of(&self.context).lanes)?;
            let mut lane = 0;
            while lanes[lane].read_range(|suffix| {
                if out.batch.len() == out.batch.capacity() {
                    out.hand_over()?;
                }
                out.batch.push(suffix);
                Ok(())
            })? {
                lane = (lane + 1) % lanes.len();
            }
            self.release_before(ranks.end)?;
        }
        out.hand_over()
    }
}
