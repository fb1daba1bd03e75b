//! Sharing the sweeps among threads, which share their reads through the cache.
//!
//! A task is many short documents, or a *lap* of the starts in a long one.

use super::options::MatchOptions;
use super::side::{Side, WINDOW_BYTES};
use super::sweep::{Reach, Sweep};
use crate::analysis::side_corpus::SideCorpus;
use crate::bits::{get_fields, put_fields};
use crate::block::{Context, Scratch, Session};
use crate::error::Result;
use crate::parallel::{self, lock};
use crate::query::{READERS_PER_CORE, Strand};
use crate::sort::{Shape, Sorted, Sorter};
use crate::store::{Index, SegmentReader};
use crate::sys;
use crate::text::{DECODER_BYTES, Starts, Text};
use std::ops::Range;
use std::sync::Mutex;

const TASK_BYTES: u64 = 16 << 10;
const TASK_DOCUMENTS: usize = 256;
/// Each lap follows a match that runs through it to its end, so they must be few.
const MOST_LAPS: u64 = 32;
const MOST_KNOWN: usize = 16;
const FIELD_BYTES: usize = 6;
const LARGEST: u64 = (1 << (8 * FIELD_BYTES)) - 1;

/// A stretch that is maximal in one segment, on one strand. They sort by start, and the longer first.
pub struct SegmentStretch {
    /// In the text of all queries.
    pub place: Range<u64>,
    pub segment: usize,
    pub strand: Strand,
    pub ranks: Range<u64>,
}

impl SegmentStretch {
    const SHAPE: Shape = Shape { key: 3 * FIELD_BYTES, payload: 2 * FIELD_BYTES };

    fn write(&self, sorter: &mut Sorter) -> Result<()> {
        let (key, payload) = sorter.push()?;
        put_fields(
            [
                self.place.start,
                LARGEST - self.place.end,
                2 * self.segment as u64 + self.strand as u64,
            ],
            key,
        );
        put_fields([self.ranks.start, self.ranks.end], payload);
        Ok(())
    }

    pub fn read(sorted: &mut Sorted) -> Result<Option<SegmentStretch>> {
        Ok(sorted.next()?.map(|(key, payload)| {
            let [start, inverted_end, source] = get_fields(key);
            let [first, last] = get_fields(payload);
            let strand = [Strand::Forward, Strand::Reverse][source as usize % 2];
            SegmentStretch {
                place: start..LARGEST - inverted_end,
                segment: source as usize / 2,
                strand,
                ranks: first..last,
            }
        }))
    }
}

struct Lap {
    document: Range<u64>,
    /// From the start of either strand.
    starts: Range<u64>,
}

struct StretchFinder<'a> {
    index: &'a Index,
    queries: &'a SideCorpus,
    options: MatchOptions,
    sorter: Mutex<Sorter>,
}

/// Gives all stretches, in a sorter that is still to be finished.
pub fn find(
    index: &Index,
    context: &Context,
    queries: &SideCorpus,
    options: MatchOptions,
    for_sorter: usize,
    for_readers: usize,
) -> Result<Sorter> {
    let len = queries.text.len();
    let expected = (2 * len).saturating_mul(index.segments.len() as u64);
    let sorter =
        Sorter::new(&Scratch::new(context, len), SegmentStretch::SHAPE, expected, for_sorter)?;
    let finder = StretchFinder { index, queries, options, sorter: sorter.into() };

    let reader_bytes =
        index.reader_bytes() + 2 * context.block_size() + DECODER_BYTES + 4 * WINDOW_BYTES;
    let threads = context.options().threads;
    let most = (for_readers / reader_bytes).min(threads.saturating_mul(READERS_PER_CORE)).max(1);
    let _readers = context.lease((most - 1) * reader_bytes)?;
    for segment in 0..index.segments.len() {
        let first = threads.min(most).min(len.div_ceil(TASK_BYTES) as usize).max(1);
        parallel::share_growing(first, most, tasks(queries), |laps, grow| {
            let waits = sys::host().waits_so_far();
            let reads = finder.run(segment, laps?)?;
            if 4 * (sys::host().waits_so_far() - waits) > reads.max(64) {
                grow();
            }
            Ok(())
        })?;
    }
    Ok(finder.sorter.into_inner().unwrap_or_else(|poison| poison.into_inner()))
}

fn tasks(queries: &SideCorpus) -> impl Iterator<Item = Result<Vec<Lap>>> + Send {
    let mut cursor = queries.table.cursor();
    let mut session = Session::new(None);
    let mut unread = queries.table.len();
    let mut rest = Lap { document: 0..0, starts: 0..0 };
    let mut next_task = move || {
        let mut laps = Vec::new();
        let mut bytes = 0;
        while bytes < TASK_BYTES
            && laps.len() < TASK_DOCUMENTS
            && (unread > 0 || !rest.starts.is_empty())
        {
            if rest.starts.is_empty() {
                let document = cursor.next_span(&mut session)?.text;
                rest = Lap { starts: 0..document.end - document.start, document };
                unread -= 1;
            }
            let len = (rest.starts.end / MOST_LAPS)
                .max(TASK_BYTES)
                .min(rest.starts.end - rest.starts.start);
            laps.push(Lap {
                document: rest.document.clone(),
                starts: rest.starts.start..rest.starts.start + len,
            });
            rest.starts.start += len;
            bytes += len;
        }
        Ok(Some(laps).filter(|laps| !laps.is_empty()))
    };
    std::iter::from_fn(move || next_task().transpose())
}

impl StretchFinder<'_> {
    /// Gives the reads that it took.
    fn run(&self, segment: usize, laps: Vec<Lap>) -> Result<u64> {
        let index = self.index;
        let mut reader = index.segments[segment].reader(index.session());
        let strands =
            &[Strand::Forward, Strand::Reverse][..1 + usize::from(self.options.both_strands)];
        let mut sides =
            Vec::from_iter(strands.iter().map(|&strand| Side::new(index, self.queries, strand)));
        let outcome = laps
            .into_iter()
            .try_for_each(|lap| self.run_lap(segment, &mut reader, &mut sides, lap));
        index.record(0, reader.tally());
        outcome.map(|()| reader.tally().reads())
    }

    /// A read matches on one strand. That goes first, and the other then skips what it has covered.
    fn run_lap(
        &self,
        segment: usize,
        reader: &mut SegmentReader,
        sides: &mut [Side],
        lap: Lap,
    ) -> Result<()> {
        let mut beginnings: [Option<Reach>; 2] = [None; 2];
        for (side, beginning) in sides.iter_mut().zip(&mut beginnings) {
            side.move_to(lap.document.clone());
            *beginning = self.sweep(reader, side).begin(lap.starts.clone())?;
        }
        let [forward, reverse] = beginnings.map(|reach| reach.map(|own| own.end - own.start));
        let mut covered = Vec::new();
        for number in if reverse > forward { [1, 0] } else { [0, 1] } {
            let Some(side) = sides.get_mut(number) else { continue };
            let known = Vec::from_iter(covered.drain(..).map(|own| side.mirrored(own)));
            let (strand, len) = (side.strand, side.len());
            self.sweep(reader, side).run(
                lap.starts.start,
                beginnings[number],
                &known,
                |stretch, ranks| {
                    let own = if strand == Strand::Forward {
                        stretch
                    } else {
                        len - stretch.end..len - stretch.start
                    };
                    let place = lap.document.start + own.start..lap.document.start + own.end;
                    covered.extend((covered.len() < MOST_KNOWN).then_some(own));
                    SegmentStretch { place, segment, strand, ranks }.write(&mut lock(&self.sorter))
                },
            )?;
        }
        Ok(())
    }

    fn sweep<'s, 'a, 'i>(
        &self,
        reader: &'s mut SegmentReader<'i>,
        side: &'s mut Side<'a>,
    ) -> Sweep<'s, 'a, 'i> {
        let alphabet = self.index.alphabet();
        let is_words = self.index.starts() == Starts::Words;
        Sweep { reader, side, alphabet, is_words, min_len: alphabet.bytes_of(self.options.min_len) }
    }
}
