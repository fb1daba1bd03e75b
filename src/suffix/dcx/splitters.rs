//! Splitters: records that cut the suffix order into ranges of about equal size.

use super::chunk::Chunk;
use super::sweep::Sweep;
use crate::error::Result;
use crate::sort::{Record, TieBreak};
use std::cmp::Ordering;

/// Enough draws for each range to be within some 5% of its share.
const DRAWS_PER_RANGE: usize = 512;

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

/// The splitters between all parts of all passes, from a seeded random draw of the sweep's suffixes.
pub fn choose(sweep: &Sweep) -> Result<Vec<Record>> {
    let ranges = sweep.passes * sweep.workers;
    if ranges <= 1 {
        return Ok(Vec::new());
    }
    let (level, layout) = (sweep.level, sweep.layout);
    let context = level.context;
    // A draw costs a few reads, which must stay small beside one scan.
    let affordable = level.text.len() as usize * layout.symbol_bytes / context.block_size() / 8;
    let fitting = context.available() / 2 / size_of::<Record>();
    let draws = affordable.clamp(4 * ranges, DRAWS_PER_RANGE * ranges).min(fitting);
    let _records = context.lease(draws * size_of::<Record>())?;

    let mut chunk = Chunk::new(context, layout, level.text, sweep.ranks, 1)?;
    let mut staging = context.buffer(2 * context.block_size())?;
    let mut random = fastrand::Rng::with_seed(sweep.count);
    let mut records = Vec::with_capacity(draws);
    for _ in 0..draws {
        let drawn = random.u64(..sweep.count);
        let position =
            if sweep.ranks.is_some() { drawn } else { level.cover.sample_position(drawn) };
        let index = chunk.load(position..position + 1, &mut staging)?.start;
        records.push(chunk.record(chunk.handle(index)));
    }
    let before = |a: &Record, b: &Record| {
        if layout.precedes(a, b) { Ordering::Less } else { Ordering::Equal }
    };
    records.sort_unstable_by(|a, b| {
        a.key.cmp(&b.key).then_with(|| before(a, b).then(before(b, a).reverse()))
    });

    let splitter = |range: usize| {
        let mut splitter = records[range * draws / ranges].clone();
        if sweep.cut == Cut::BetweenSymbols {
            splitter.key[layout.symbol_bytes..].fill(0);
        }
        splitter
    };
    Ok((1..ranges).map(splitter).collect())
}
