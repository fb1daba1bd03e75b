//! Splitters: records that cut the suffix order into the passes, and each pass into equal parts.

use super::chunk::Chunk;
use super::sweep::{Cut, Sweep};
use crate::block::Buffer;
use crate::error::Result;
use crate::parallel;
use crate::sort::{Record, TieBreak};
use std::cmp::Ordering;
use std::ops::Range;

/// Enough draws for each range to be within some 3% of its share.
const DRAWS_PER_RANGE: usize = 1024;
/// Getting at a place in the text costs a few reads, so several suffixes are drawn from around each.
const MOST_DRAWS_A_PLACE: usize = 32;
const PLACE_BYTES: usize = 1024;

/// The splitters between all parts of all passes, from a seeded random draw of the sweep's suffixes.
pub fn choose(sweep: &Sweep) -> Result<Vec<Record>> {
    let (level, layout) = (sweep.level, sweep.layout);
    let ranges = sweep.passes.len() * sweep.workers;
    let fitting = level.memory.draws / 2 / size_of::<Record>();
    let draws = if ranges == 1 { 0 } else { (DRAWS_PER_RANGE * ranges).min(fitting) };
    // On the heap they would stay in the process, outside M, for the rest of the build.
    let mut room = level.context.buffer((draws + 1) * size_of::<Record>())?;
    let room = room.typed_mut::<Record>();
    let drawn = draw(sweep, &mut room[..draws])?;

    let before = |a: &Record, b: &Record| {
        if layout.precedes(a, b) { Ordering::Less } else { Ordering::Equal }
    };
    let order = |a: &Record, b: &Record| {
        a.key.cmp(&b.key).then_with(|| before(a, b).then(before(b, a).reverse()))
    };
    let mut splitters = Vec::new();
    let mut records = &mut room[..drawn];
    if sweep.start.rank > 0 {
        let position = sweep.start.position;
        Drawer::new(sweep)?.fill(position..position + 1, [position], &mut room[drawn..=drawn])?;
        splitters = vec![room[drawn]; sweep.workers];
        records = &mut room[..=drawn];
    }
    records.sort_unstable_by(order);
    let skipped = splitters
        .first()
        .map_or(0, |first| records.partition_point(|record| order(record, first).is_lt()));
    let records = &records[skipped..];

    let part_shares =
        sweep.shares.iter().flat_map(|share| vec![share / sweep.workers as f64; sweep.workers]);
    let mut passed = 0.0;
    for share in part_shares.take(ranges - 1) {
        passed += share;
        let index = (passed * records.len() as f64) as usize;
        let mut splitter = records[index.min(records.len() - 1)];
        if sweep.cut == Cut::BetweenSymbols {
            splitter.key[layout.symbol_bytes..].fill(0);
        }
        splitters.push(splitter);
    }
    Ok(splitters)
}

/// Fills the start of `records` from places all over the text, and says how much.
fn draw(sweep: &Sweep, records: &mut [Record]) -> Result<usize> {
    let count = records.len();
    if count == 0 {
        return Ok(0);
    }
    let level = sweep.level;
    // The reads must stay few beside one scan.
    let blocks = level.text.len() as usize * sweep.layout.symbol_bytes / level.context.block_size();
    let places = (blocks / 16).max(sweep.passes.len() * sweep.workers).min(count);
    let draws_each = (count / places).min(MOST_DRAWS_A_PLACE);
    // A place is a range of suffixes' numbers: in the text, or in the sample.
    let (numbers, spacing) = match sweep.ranks {
        Some(_) => (level.text.len(), 1),
        None => (sweep.count, level.cover.period.div_ceil(level.cover.members.len())),
    };
    let position_of = |number| match sweep.ranks {
        Some(_) => number,
        None => level.cover.sample_position(number),
    };
    let place_len =
        (Drawer::len(sweep) as u64).saturating_sub(level.cover.period as u64) / spacing as u64;
    let drawers = (0..sweep.workers).map(|_| Drawer::new(sweep)).collect::<Result<Vec<_>>>()?;
    let strata = parallel::even_parts(0..numbers, places);
    parallel::share_all(
        drawers,
        strata.zip(records.chunks_mut(draws_each)),
        |drawer, (stratum, records)| {
            let mut random = fastrand::Rng::with_seed(stratum.start);
            let len = place_len.clamp(1, stratum.end - stratum.start);
            let first = random.u64(stratum.start..=stratum.end - len);
            let positions = (0..draws_each).map(|_| position_of(first + random.u64(..len)));
            drawer.fill(position_of(first)..position_of(first + len - 1) + 1, positions, records)
        },
    )?;
    Ok(places.min(numbers as usize) * draws_each)
}

/// One thread's memory for making records.
struct Drawer<'a> {
    chunk: Chunk<'a>,
    staging: Buffer,
}

impl<'a> Drawer<'a> {
    /// The most symbols of a place.
    fn len(sweep: &Sweep) -> usize {
        PLACE_BYTES / sweep.layout.symbol_bytes
    }

    fn new(sweep: &Sweep<'a>) -> Result<Drawer<'a>> {
        let Sweep { level, layout, ranks, .. } = *sweep;
        Ok(Drawer {
            chunk: Chunk::new(level.context, layout, level.text, ranks, Drawer::len(sweep))?,
            staging: level.context.buffer(2 * level.context.block_size())?,
        })
    }

    /// Makes `records` those of the suffixes at `positions`, which lie in `place`.
    fn fill(
        &mut self,
        place: Range<u64>,
        positions: impl IntoIterator<Item = u64>,
        records: &mut [Record],
    ) -> Result<()> {
        let first = self.chunk.load(place.clone(), &mut self.staging)?.start;
        for (record, position) in records.iter_mut().zip(positions) {
            *record =
                self.chunk.record(self.chunk.handle(first + (position - place.start) as usize));
        }
        Ok(())
    }
}
