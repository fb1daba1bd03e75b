//! Sorting pairs of numbers that are nearly always few: in a list, and past a limit in the external sorter.

use crate::bits::{get_fields, put_fields};
use crate::block::{Context, Scratch};
use crate::error::Result;
use crate::sort::{Shape, Sorted, Sorter};

/// Each is below 2^48.
pub type Pair = [u64; 2];

/// Two lists of so many fit in the 16 MiB beside M.
const MOST_LISTED: usize = 1 << 17;
const SHAPE: Shape = Shape { key: 12, payload: 0 };

pub struct PairSorter<'c> {
    context: &'c Context,
    expected: u64,
    wanted: u64,
    memory: usize,
    listed: Vec<Pair>,
    sorter: Option<Sorter>,
}

impl<'c> PairSorter<'c> {
    /// For up to `expected` pairs, of which only the `wanted` first will be read. It holds at most `memory`.
    pub fn new(context: &'c Context, expected: u64, wanted: u64, memory: usize) -> PairSorter<'c> {
        PairSorter { context, expected, wanted, memory, listed: Vec::new(), sorter: None }
    }

    pub fn push(&mut self, pair: Pair) -> Result<()> {
        if self.listed.len() == MOST_LISTED {
            self.make_room()?;
        }
        match &mut self.sorter {
            Some(sorter) => put_fields(pair, sorter.push()?.0),
            None => self.listed.push(pair),
        }
        Ok(())
    }

    fn make_room(&mut self) -> Result<()> {
        if self.wanted <= MOST_LISTED as u64 / 2 {
            self.listed.select_nth_unstable(self.wanted as usize);
            self.listed.truncate(self.wanted as usize);
            return Ok(());
        }
        let scratch = Scratch::new(self.context, self.expected.saturating_mul(SHAPE.key as u64));
        self.sorter = Some(Sorter::new(&scratch, SHAPE, self.expected, self.memory)?);
        std::mem::take(&mut self.listed).into_iter().try_for_each(|pair| self.push(pair))
    }

    pub fn finish(mut self) -> Result<SortedPairs> {
        if let Some(sorter) = self.sorter {
            return Ok(SortedPairs::Many(Box::new(sorter.finish(self.memory)?)));
        }
        self.listed.sort_unstable();
        Ok(SortedPairs::Few(self.listed.into_iter()))
    }
}

pub enum SortedPairs {
    Few(std::vec::IntoIter<Pair>),
    Many(Box<Sorted>),
}

impl SortedPairs {
    pub fn next(&mut self) -> Result<Option<Pair>> {
        Ok(match self {
            SortedPairs::Few(pairs) => pairs.next(),
            SortedPairs::Many(sorted) => sorted.next()?.map(|(key, _)| get_fields(key)),
        })
    }
}
