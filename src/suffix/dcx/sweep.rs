//! The external sort of a level's suffixes, or of its sample, one range of keys at a time.
//!
//! Records are many times larger than the text that they come from. So each pass scans the text
//! again, makes records only for its range of keys, and merges them: a few cheap scans divide the
//! peak disk use. A pass's range is cut once more, into a part for each thread to merge.

use super::chunk::{self, Chunk};
use super::layout::Layout;
use super::splitters::{self, Cut};
use super::{Consumer, Level};
use crate::block::{Buffer, Context, Meter, Spool};
use crate::error::Result;
use crate::parallel;
use crate::sort::{Item, Merge, Record, RunWriter, radix_sort};
use std::ops::Range;

pub struct Sweep<'a> {
    pub level: &'a Level<'a>,
    pub layout: Layout,
    /// The sample's ranks. Without them, the sample itself is being sorted.
    pub ranks: Option<&'a Spool>,
    /// How many suffixes are sorted.
    pub count: u64,
    pub cut: Cut,
}

/// The suffixes that one pass sorts, from `lower` up to `upper`, and the splitters of its parts.
struct KeyRange<'a> {
    lower: Option<&'a Record>,
    inner: &'a [Record],
    upper: Option<&'a Record>,
}

/// The runs of one part, and how many records they hold.
#[derive(Clone, Default)]
struct Runs {
    spools: Vec<Spool>,
    records: u64,
}

impl<'a> Sweep<'a> {
    pub fn of_sample(level: &'a Level) -> Sweep<'a> {
        let layout = Layout::for_naming(level);
        Sweep { level, layout, ranks: None, count: level.samples(), cut: Cut::BetweenKeys }
    }

    pub fn of_all_suffixes(level: &'a Level, ranks: &'a Spool) -> Sweep<'a> {
        let cut = if level.is_top { Cut::Anywhere } else { Cut::BetweenSymbols };
        Sweep {
            level,
            layout: Layout::for_ordering(level),
            ranks: Some(ranks),
            count: level.text.len(),
            cut,
        }
    }

    /// The memory that the consumer of each part may use.
    pub fn consumer_memory(context: &Context) -> usize {
        context.available() / context.workers(context.available()) / 3
    }

    pub fn run(&self, meter: Meter, consume: Consumer) -> Result<()> {
        if self.count == 0 {
            self.level.context.advance(meter);
            return Ok(());
        }
        let (context, shape) = (self.level.context, self.layout.shape());
        let begin_phase = |name| self.ranks.into_iter().for_each(|_| self.level.begin_phase(name));
        let workers = context.workers(context.available());
        let passes = (self.count * (1 + shape.key + shape.payload) as u64)
            .div_ceil(self.level.disk_allowance) as usize;
        begin_phase("form runs");
        let splitters = splitters::choose(self, passes * workers)?;

        let mut rank = 0;
        for first in (0..passes).map(|pass| pass * workers) {
            let range = KeyRange {
                lower: first.checked_sub(1).map(|before| &splitters[before]),
                inner: &splitters[first..first + workers - 1],
                upper: splitters.get(first + workers - 1),
            };
            begin_phase("form runs");
            let parts = self.form_runs(&range, passes, meter.part(0.65 / passes as f64))?;
            begin_phase("merge runs");
            let consumer_memory = Sweep::consumer_memory(context);
            let parts = parts.into_iter().filter(|runs| runs.records > 0).map(|runs| {
                rank += runs.records;
                (rank - runs.records..rank, runs.spools)
            });
            parallel::each(parts, |(ranks, runs)| {
                let merge =
                    Merge::new(&self.level.scratch, runs, shape, self.layout, 2 * consumer_memory)?;
                let meter = meter.part(0.35).items(PROGRESS_STEP, self.count);
                consume(Part { ranks, layout: self.layout, merge, context, consumer_memory, meter })
            })?;
        }
        Ok(())
    }

    /// Scans the text, a chunk to a thread, and gives the runs of each part of `range`.
    fn form_runs(&self, range: &KeyRange, passes: usize, meter: Meter) -> Result<Vec<Runs>> {
        let (context, len) = (self.level.context, self.level.text.len());
        let workers = range.inner.len() + 1;
        let memory = context.available() / workers;
        let buffer_bytes = context.stream_bytes(memory / 32);

        // Ranges are even over the text, not over each chunk, so leave room for more than the share.
        let share = self.count as f64 / len as f64 * (1.2 / passes as f64).min(1.0);
        let item_bytes =
            |chunk_len: usize| ((chunk_len as f64 * share) as usize + 64) * size_of::<Item>();
        let needs = |chunk_len| {
            Chunk::bytes(&self.layout, chunk_len) + item_bytes(chunk_len) + buffer_bytes
        };
        let longest = (1..=24).rev().fold(1, |fits, bit| {
            let longer = fits + (1 << (bit - 1));
            if longer <= chunk::MAX_LEN && needs(longer) <= memory { longer } else { fits }
        });
        // Equal chunks, as many for each thread.
        let chunk_len = len.div_ceil(len.div_ceil(longest as u64).next_multiple_of(workers as u64));

        let formers = (0..workers).map(|_| {
            Ok(RunFormer {
                sweep: self,
                range,
                chunk: Chunk::new(
                    context,
                    self.layout,
                    self.level.text,
                    self.ranks,
                    chunk_len as usize,
                )?,
                items: context.buffer(item_bytes(longest.min(2 * chunk_len as usize)))?,
                buffer_bytes,
            })
        });
        let formers = formers.collect::<Result<Vec<_>>>()?;
        let formed =
            parallel::share(formers, (0..len).step_by(chunk_len as usize), |former, start| {
                let positions = start..len.min(start + chunk_len);
                let runs = former.form(positions.clone())?;
                context.advance(meter.items(positions.end - positions.start, len));
                Ok(runs)
            })?;
        let mut parts = vec![Runs::default(); workers];
        for (part, spool, records) in formed.into_iter().flatten() {
            parts[part].spools.push(spool);
            parts[part].records += records as u64;
        }
        Ok(parts)
    }
}

/// One thread's memory for making runs.
struct RunFormer<'a> {
    sweep: &'a Sweep<'a>,
    range: &'a KeyRange<'a>,
    chunk: Chunk<'a>,
    items: Buffer,
    buffer_bytes: usize,
}

impl RunFormer<'_> {
    /// Sorts the suffixes at `positions` that are in the range, and gives (part, run, records).
    fn form(&mut self, positions: Range<u64>) -> Result<Vec<(usize, Spool, usize)>> {
        let level = self.sweep.level;
        let mut buffer = level.context.buffer(self.buffer_bytes)?;
        let mut pending = self.chunk.load(positions, &mut buffer)?;
        let mut runs = Vec::new();
        while !pending.is_empty() {
            let count = self.select(&mut pending);
            let mut items = &mut self.items.typed_mut::<Item>()[..count];
            radix_sort(items, &self.chunk);
            for part in 0..=self.range.inner.len() {
                let records = self.range.inner.get(part).map_or(items.len(), |splitter| {
                    items.partition_point(|&item| {
                        self.chunk.precedes(item as u32, splitter, self.sweep.cut == Cut::Anywhere)
                    })
                });
                let (mut run, spool);
                run = RunWriter::new(&level.scratch, self.sweep.layout.key_len, buffer);
                self.chunk.write_run(&items[..records], &mut run)?;
                (spool, buffer) = run.finish()?;
                runs.push((part, spool, records));
                items = &mut items[records..];
            }
        }
        Ok(runs)
    }

    /// Takes suffixes off `pending` until the items are nearly full, and keeps those in the range.
    fn select(&mut self, pending: &mut Range<usize>) -> usize {
        let (chunk, items) = (&self.chunk, self.items.typed_mut::<Item>());
        let KeyRange { lower, upper, .. } = *self.range;
        let exact = self.sweep.cut == Cut::Anywhere;
        let head = |splitter: &Record| u64::from_be_bytes(crate::bits::array(&splitter.key, 0));
        let (low, high) = (lower.map_or(0, head), upper.map_or(u64::MAX, head));
        let mut count = 0;
        while pending.start < pending.end && items.len() - count > items.len() / 64 {
            let batch = pending.start..pending.end.min(pending.start + items.len() - count);
            pending.start = batch.end;
            // Eight bytes nearly always decide, and the decision is added, not branched on.
            let mut consider = |index: usize| {
                let handle = chunk.handle(index);
                let head = chunk.head(handle);
                let mut inside = head.wrapping_sub(low) <= high - low;
                if head == low || head == high {
                    let below = |splitter| chunk.precedes(handle, splitter, exact);
                    inside = !(head == low && lower.is_some_and(below))
                        && (head != high || upper.is_none_or(below));
                }
                items[count] = Item::from(handle);
                count += usize::from(inside);
            };
            match self.sweep.ranks {
                Some(_) => batch.for_each(&mut consider),
                None => chunk.for_each_sample(batch, &mut consider),
            }
        }
        count
    }
}

const PROGRESS_STEP: u64 = 1 << 16;

/// A range of the sorted order, ready to be merged.
pub struct Part<'a> {
    pub ranks: Range<u64>,
    pub layout: Layout,
    merge: Merge<Layout>,
    context: &'a Context,
    consumer_memory: usize,
    meter: Meter,
}

impl Part<'_> {
    /// A buffer for a consumer that writes one stream.
    pub fn output_buffer(&self) -> Result<Buffer> {
        self.context.buffer(self.context.stream_bytes(self.consumer_memory))
    }

    /// Gives `visit` each record in order, and whether its key equals that of the one before.
    #[inline(always)]
    pub fn for_each(mut self, mut visit: impl FnMut(&Record, bool) -> Result<()>) -> Result<()> {
        let mut merged = 0u64;
        while let Some((record, same_key)) = self.merge.next_with_equality()? {
            visit(record, same_key)?;
            merged += 1;
            if merged.is_multiple_of(PROGRESS_STEP) {
                self.context.advance(self.meter);
            }
        }
        Ok(())
    }
}
