//! A round on one text: scan it for minimizer runs, deal those to buckets, and sort and
//! judge the buckets side by side. A bucket usually fits in memory, so a record is written and read once.

use super::judge::judge;
use super::minimizers::{MinimizerRun, MinimizerRuns};
use super::pieces::{self, Loader, Pieces};
use super::record::{self, Entry, Layout, RECORD_ROOM};
use super::search::{Search, WindowRound};
use super::spans::Spans;
use super::verdicts::{Verdicts, VerdictsInput};
use crate::block::{Buffer, Meter, RecordFile, RecordFileWriter, Scratch, Spool, Writer, divide};
use crate::error::Result;
use crate::parallel;
use crate::sort::{Item, Sorter};
use crate::text::Text;

/// A bucket that takes this much to sort stays in the processor's cache.
const CACHED_BUCKET_BYTES: usize = 2 << 20;
/// More buckets than have buffers this long would make short requests.
const LEAST_BUFFER_BYTES: usize = 32 << 10;
const MOST_BUCKETS: usize = 1024;

pub struct Sifted {
    pub verdicts: Verdicts,
    /// Where there are other shards, a record for each group, in order.
    pub summaries: Vec<Spool>,
}

struct Sifter<'a> {
    search: &'a Search<'a>,
    text: &'a dyn Text,
    open: &'a Spans,
    layout: Layout,
    scratch: Scratch,
    workers: usize,
    memory: Division,
    passes: usize,
    /// Those of each pass.
    buckets: usize,
}

pub fn sift(
    search: &Search,
    text: &dyn Text,
    open: &Spans,
    round: WindowRound,
    meter: Meter,
) -> Result<Sifted> {
    let windows = open.positions()?;
    let sifter = Sifter::new(search, text, open, windows, round);
    let verdicts = Verdicts::new(search, &sifter.scratch);
    let mut summaries = Vec::new();
    let step = meter.part(0.5 / sifter.passes as f64);
    for pass in 0..sifter.passes {
        search.context.begin_phase("scan windows");
        let buckets = sifter.scan(pass, step.items(1, windows))?;
        search.context.begin_phase("sort windows");
        summaries.extend(sifter.judge_buckets(buckets, &verdicts, step)?);
    }
    Ok(Sifted { verdicts, summaries })
}

/// What each thread has of the search's memory.
#[derive(Clone, Copy)]
struct Division {
    /// While it scans: the buffers of all buckets, and the [reach](pieces::reach) of its pieces of text.
    buckets: usize,
    reach: usize,
    /// While it judges a bucket: the sort, and each of two streams.
    sorter: usize,
    stream: usize,
}

impl Division {
    fn of(search: &Search, workers: usize) -> Division {
        // The last eighth is for the lists of windows.
        let each = search.memory / 8 * 7 / workers;
        let [buckets, _for_piece] = divide(each, [(1, 2), (1, 2)]);
        let [sorter, stream, _] = divide(each, [(3, 4), (1, 32), (1, 32)]);
        Division { buckets, reach: pieces::reach(search, each), sorter, stream }
    }
}

impl<'a> Sifter<'a> {
    fn new(
        search: &'a Search,
        text: &'a dyn Text,
        open: &'a Spans,
        windows: u64,
        round: WindowRound,
    ) -> Sifter<'a> {
        let context = search.context;
        let layout = Layout::new(search, round);
        let workers = search.workers();
        let memory = Division::of(search, workers);
        // The least of w random hashes changes at two steps in w + 1.
        let records = windows.min(2 * windows / (round.places as u64 + 1) + open.count());
        let bytes = records * layout.bytes() as u64;
        let passes = bytes.div_ceil(search.disk_bytes).max(1);
        let sorting_bytes = records / passes * (layout.bytes() + size_of::<Item>()) as u64;
        let most_buckets =
            (memory.buckets / LEAST_BUFFER_BYTES).max(context.fan(memory.buckets).min(16));
        let buckets = (sorting_bytes as usize).div_ceil(CACHED_BUCKET_BYTES.min(memory.buckets));
        let buckets = buckets.clamp(1, most_buckets.min(MOST_BUCKETS));
        let scratch =
            Scratch::shared(context, bytes / passes, workers, bytes / passes / buckets as u64);
        Sifter {
            search,
            text,
            open,
            layout,
            scratch,
            workers,
            memory,
            passes: passes as usize,
            buckets,
        }
    }

    /// The buckets of one pass. `meter` stands for one window.
    fn scan(&self, pass: usize, meter: Meter) -> Result<Vec<RecordFile>> {
        let context = self.search.context;
        let new_bucket = |_| RecordFile::new(self.scratch.device(), self.layout.bytes());
        let buckets: Vec<_> = (0..self.buckets).map(new_bucket).collect();
        let reach = self.memory.reach;
        let new_scanner = |_| {
            let buffers = context.stream_buffers(self.buckets, self.memory.buckets)?;
            let dealer = Dealer {
                sifter: self,
                first_range: pass * self.buckets,
                buckets: buckets
                    .iter()
                    .zip(buffers)
                    .map(|(bucket, buffer)| bucket.writer(buffer))
                    .collect(),
            };
            let hashes = context.buffer(8 * (reach + self.layout.round.places))?;
            Ok((Loader::new(self.search, self.text, reach)?, hashes, dealer))
        };
        let mut scanners = (0..self.workers).map(new_scanner).collect::<Result<Vec<_>>>()?;
        parallel::share_all(
            &mut scanners,
            Pieces::new(self.open, reach)?,
            |(loader, hashes, dealer), piece| {
                let piece = piece?;
                context.advance(meter.items(piece.iter().map(|span| span.len).sum(), 1));
                loader.for_each(&piece, |start, text| match self.layout.round.is_last() {
                    true => dealer.deal_windows(start, text),
                    false => dealer.deal_runs(start, text, hashes),
                })
            },
        )?;
        scanners
            .into_iter()
            .flat_map(|(.., dealer)| dealer.buckets)
            .try_for_each(RecordFileWriter::finish)?;
        Ok(buckets)
    }

    fn stream_buffer(&self) -> Result<Buffer> {
        let context = self.search.context;
        context.buffer(context.stream_bytes(self.memory.stream))
    }

    fn judge_buckets(
        &self,
        buckets: Vec<RecordFile>,
        verdicts: &Verdicts,
        meter: Meter,
    ) -> Result<Vec<Spool>> {
        let new_input = |_| self.stream_buffer().map(|buffer| verdicts.input(buffer));
        let mut inputs = (0..self.workers).map(new_input).collect::<Result<Vec<_>>>()?;
        let summaries = parallel::share(&mut inputs, buckets.into_iter(), |verdicts, bucket| {
            self.search.context.advance(meter.items(1, self.buckets as u64));
            self.judge_bucket(bucket, verdicts)
        })?;
        inputs.into_iter().try_for_each(|input| input.writer.finish())?;
        Ok(summaries.into_iter().flatten().collect())
    }

    fn judge_bucket(
        &self,
        bucket: RecordFile,
        verdicts: &mut VerdictsInput,
    ) -> Result<Option<Spool>> {
        let Sifter { search, layout, ref scratch, .. } = *self;
        let (size, memory) = (bucket.size(), self.memory.sorter);
        let mut sorter = Sorter::with_workers(scratch, layout.shape(), size.records, memory, 1)?;
        bucket.drain(0..size.blocks, self.stream_buffer()?, |record| sorter.push_whole(record))?;
        let sorted = sorter.finish(memory)?;
        if search.shards == 1 {
            return judge(search, layout, sorted, verdicts, |_| Ok(())).map(|()| None);
        }
        let mut out = Writer::new(scratch.device(), self.stream_buffer()?);
        judge(search, layout, sorted, verdicts, |summary| {
            out.record(|room: &mut [u8; RECORD_ROOM]| {
                layout.write(summary, room);
                layout.bytes()
            })
        })?;
        out.finish().map(Some)
    }
}

/// One thread's way to the buckets of a pass.
struct Dealer<'a> {
    sifter: &'a Sifter<'a>,
    first_range: usize,
    buckets: Vec<RecordFileWriter<'a>>,
}

impl Dealer<'_> {
    /// Makes the `entry` of a group, if that is in this pass.
    #[inline(always)]
    fn deal(&mut self, group: u64, entry: impl FnOnce() -> Entry) -> Result<()> {
        let Sifter { passes, buckets, layout, .. } = *self.sifter;
        match self
            .buckets
            .get_mut(record::range_of(group, passes * buckets).wrapping_sub(self.first_range))
        {
            Some(bucket) => bucket.push().map(|record| layout.write(entry(), record)),
            None => Ok(()),
        }
    }

    fn deal_runs(&mut self, start: u64, text: &[u8], room: &mut Buffer) -> Result<()> {
        let (search, places) = (self.sifter.search, self.sifter.layout.round.places);
        let hashes = search.hashes.roll(text, search.window_len + 1 - places, room.typed_mut());
        for MinimizerRun { windows, minimizer, may_repeat_itself } in
            MinimizerRuns::new(hashes, places)
        {
            let group = record::group_of(minimizer);
            self.deal(group, || Entry {
                group,
                fingerprint: search
                    .hashes
                    .fingerprint(&text[windows.start..windows.end + search.window_len - 1]),
                position: search.among_shards(start + windows.start as u64),
                windows: windows.len() as u16,
                stays_open: may_repeat_itself,
            })?;
        }
        Ok(())
    }

    fn deal_windows(&mut self, start: u64, text: &[u8]) -> Result<()> {
        let search = self.sifter.search;
        for (position, window) in
            (search.among_shards(start)..).zip(text.windows(search.window_len))
        {
            let fingerprint = search.hashes.fingerprint(window);
            if search.tests.is_none_or(|tests| tests.sieve.passes(fingerprint as u64)) {
                let group = record::group_of_window(fingerprint);
                self.deal(group, || Entry {
                    group,
                    fingerprint,
                    position,
                    windows: 1,
                    stays_open: false,
                })?;
            }
        }
        Ok(())
    }
}
