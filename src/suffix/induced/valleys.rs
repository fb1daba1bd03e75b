//! Where the valleys are, and how they enter the suffix array.

use super::doubling::Item;
use super::team::Team;
use crate::bits::prefetch;
use crate::error::Result;
use crate::text::Window;
use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

const CELL_LEN: usize = 32;
const PREFETCH_DISTANCE: usize = 24;

/// For 32 positions: a bit on each valley, and the number of valleys before them.
type Cell = [u32; 2];

/// The suffixes that start with one byte, in the suffix array. The falling come first.
#[derive(Clone, Copy, Default)]
pub struct Bucket {
    pub start: usize,
    pub rising_start: usize,
    /// The valleys wait in its last slots, from here.
    pub seeds_start: usize,
    pub end: usize,
}

/// By byte: the falling suffixes, the rising ones that are no valleys, and the valleys.
type Counts = [[u32; 3]; 256];

pub struct Valleys<'a> {
    text: &'a Window,
    cells: &'a [Cell],
    /// The cells that each thread has filled, and what it counted there.
    shares: Vec<(Range<usize>, Counts)>,
    pub buckets: [Bucket; 256],
    team: Team,
}

impl<'a> Valleys<'a> {
    pub fn find(text: &'a Window, slots: &'a mut [u32], team: Team) -> Result<Valleys<'a>> {
        let len = text.len();
        let cells: &mut [Cell] = bytemuck::cast_slice_mut(&mut slots[..2 * len.div_ceil(CELL_LEN)]);
        let share = cells.len().div_ceil(team.threads).max(1);
        let shares =
            team.run(len, (0..).step_by(share).zip(cells.chunks_mut(share)), |(first, cells)| {
                (first..first + cells.len(), classify(text, first * CELL_LEN, cells))
            })?;
        let mut before = 0;
        let firsts = shares.iter().map(|(_, counts)| {
            let own: u32 = counts.iter().map(|counts| counts[2]).sum();
            before += own;
            before - own
        });
        team.run(len, firsts.zip(cells.chunks_mut(share)), |(mut before, cells)| {
            for [bits, count] in cells {
                *count = before;
                before += bits.count_ones();
            }
        })?;

        let mut end = 0;
        let buckets = std::array::from_fn(|byte| {
            let [falling, others, valleys] = [0, 1, 2].map(|kind| {
                shares.iter().map(|(_, counts)| counts[byte][kind] as usize).sum::<usize>()
            });
            let start = end;
            end += falling + others + valleys;
            Bucket { start, rising_start: start + falling, seeds_start: end - valleys, end }
        });
        Ok(Valleys { text, cells, shares, buckets, team })
    }

    pub fn count(&self) -> usize {
        self.buckets.iter().map(|bucket| bucket.end - bucket.seeds_start).sum()
    }

    /// Gives `visit` the number and the position of each valley in some cells.
    #[inline(always)]
    fn for_each(&self, cells: Range<usize>, mut visit: impl FnMut(usize, usize)) {
        for cell in cells {
            let [mut bits, mut number] = self.cells[cell];
            while bits != 0 {
                visit(number as usize, cell * CELL_LEN + bits.trailing_zeros() as usize);
                bits &= bits - 1;
                number += 1;
            }
        }
    }

    pub fn seed_in_text_order(&self, array: &[AtomicU32]) -> Result<()> {
        let mut next = self.buckets.map(|bucket| bucket.seeds_start);
        let tasks = self.shares.iter().map(|(cells, counts)| {
            let own = next;
            next.iter_mut().zip(counts).for_each(|(next, counts)| *next += counts[2] as usize);
            (cells.clone(), own)
        });
        let seed = |(cells, mut next): (_, [usize; 256])| {
            self.for_each(cells, |_, position| {
                let slot = &mut next[usize::from(self.text.symbols()[position])];
                array[*slot].store(position as u32, Relaxed);
                *slot += 1;
            })
        };
        self.team.run(self.text.len(), tasks, seed).map(drop)
    }

    /// `ranks` has the rank of each valley among them, by its number.
    pub fn seed_by_rank(&self, ranks: &[u32], array: &[AtomicU32]) -> Result<()> {
        let mut smaller = 0;
        let shifts = self.buckets.map(|bucket| {
            smaller += bucket.end - bucket.seeds_start;
            bucket.end - smaller
        });
        let seed = |(cells, _): &(Range<usize>, _)| {
            self.for_each(cells.clone(), |number, position| {
                let shift = shifts[usize::from(self.text.symbols()[position])];
                array[ranks[number] as usize + shift].store(position as u32, Relaxed);
            })
        };
        self.team.run(self.text.len(), self.shares.iter(), seed).map(drop)
    }

    /// Makes `items` the valleys at the `sorted` positions, in groups of equal text up to the next valley.
    pub fn name(&self, sorted: &[u32], items: &mut [Item], has_many_documents: bool) -> Result<()> {
        let step = self.team.task_len(items.len());
        let name = |(first, items): (usize, &mut [Item])| {
            let text_at =
                |rank: usize| self.text_to_next(sorted[rank] as usize, has_many_documents);
            let mut last = first.checked_sub(1).and_then(text_at);
            for (rank, item) in (first..).zip(items) {
                if let Some(&ahead) = sorted.get(rank + PREFETCH_DISTANCE) {
                    prefetch(self.cells, ahead as usize / CELL_LEN);
                    self.text.prefetch_symbol(ahead as usize, has_many_documents);
                }
                let position = sorted[rank] as usize;
                let [bits, before] = self.cells[position / CELL_LEN];
                let number = before + (bits & ((1 << (position % CELL_LEN)) - 1)).count_ones();
                let own = text_at(rank);
                // They are a few bytes long, and a call to `memcmp` would take most of the time.
                let is_equal = own.zip(last).is_some_and(|(own, last)| own.iter().eq(last));
                *item = Item::new(number, !is_equal);
                last = own;
            }
        };
        self.team.run(sorted.len(), (0..).step_by(step).zip(items.chunks_mut(step)), name).map(drop)
    }

    /// A valley's text, with the next one's first byte. `None` if its document ends first: no other
    /// valley is then its equal.
    #[inline(always)]
    fn text_to_next(&self, position: usize, has_many_documents: bool) -> Option<&[u8]> {
        let mut cell = position / CELL_LEN;
        let mut later = self.cells[cell][0] & !1 << (position % CELL_LEN);
        while later == 0 {
            cell += 1;
            later = self.cells.get(cell)?[0];
        }
        let next = cell * CELL_LEN + later.trailing_zeros() as usize;
        let is_cut = has_many_documents && self.text.next_document_end(position, next) < next;
        (!is_cut).then(|| &self.text.symbols()[position..=next])
    }
}

/// Sets the bits of `cells`, the first of which is at position `start`.
#[inline(never)]
fn classify(text: &Window, start: usize, cells: &mut [Cell]) -> Counts {
    let bytes = text.symbols();
    let end = text.len().min(start + cells.len() * CELL_LEN);
    // A run of one byte rises if the byte after it does.
    let run_end =
        (end - 1..).find(|&at| text.ends_document(at) || bytes[at] != bytes[at + 1]).unwrap_or(0);
    let mut rises = !text.ends_document(run_end) && bytes[run_end] < bytes[run_end + 1];
    let mut counts = [[0; 3]; 256];
    for (index, cell) in cells.iter_mut().enumerate().rev() {
        let first = start + index * CELL_LEN;
        let mut bits = 0;
        for position in (first..end.min(first + CELL_LEN)).rev() {
            let before = position.saturating_sub(1);
            let is_inside = (position > 0) & !text.ends_document(before);
            let before_rises = is_inside
                & (u32::from(bytes[before]) < u32::from(bytes[position]) + u32::from(rises));
            let is_valley = rises & is_inside & !before_rises;
            counts[usize::from(bytes[position])][usize::from(rises) + usize::from(is_valley)] += 1;
            bits = bits << 1 | u32::from(is_valley);
            rises = before_rises;
        }
        cell[0] = bits;
    }
    counts
}
