//! Suffix and LCP arrays of a text that fits in M: induced sorting, then the Φ form of Kasai's method.
//!
//! It reads the text once and holds about 9 bytes a symbol, or 7 without the lcps.

use super::induced::{self, Team, shared};
use super::{sais, separated};
use crate::bits::prefetch;
use crate::block::{Buffer, Context, Meter};
use crate::error::Result;
use crate::parallel;
use crate::text::{Fork, Position, SortedSuffix, Text, Window};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

const PREFETCH_DISTANCE: usize = 32;
/// The fewest suffixes that are worth a thread.
const GRAIN: usize = 1 << 15;
/// libsais does in one thread what three take with [`induced`].
const LEAST_TEAM: usize = 4;
/// Φ of the smallest suffix.
const NO_PREDECESSOR: u32 = u32::MAX;
/// Flags a PLCP entry that is only an lcp. The others are a whole fork, which
/// saves the stream a second random access.
const LONG: u32 = 1 << 31;

/// The 32-bit slots for the suffix array and what follows it.
fn slots(len: u64, documents: u64, with_lcp: bool) -> u64 {
    induced::slots(len).max(match documents > 1 {
        true => separated::slots(len, documents),
        false => len << u32::from(with_lcp),
    })
}

/// The most for streams: first those that load the text, and later those that take the arrays' entries.
fn for_streams(context: &Context) -> usize {
    context.memory() / 8
}

/// What stays free beside the arrays, for whatever takes their entries.
fn spare(context: &Context) -> usize {
    for_streams(context).min(context.options().threads.clamp(2, 1024) << 22)
        + 16 * context.block_size()
}

pub fn fits(context: &Context, len: u64, documents: u64, with_lcp: bool) -> bool {
    let needed = || 4 * slots(len, documents, with_lcp) as usize + Window::bytes(len as usize, 1);
    len + documents <= sais::MAX_LEN && needed() + spare(context) <= context.memory()
}

pub struct Sorted {
    text: Window,
    /// The suffix array, then the PLCP array.
    arrays: Buffer,
}

pub fn sort(context: &Context, text: &dyn Text, with_lcp: bool, meter: Meter) -> Result<Sorted> {
    context.begin_phase("sort in memory");
    let len = text.len() as usize;
    let workers = context.options().threads.min(len / GRAIN).max(1);
    let mut window = Window::new(context, text, len)?;
    window.load_together(
        text,
        0,
        context.stream_buffers(workers, for_streams(context))?.iter_mut(),
    )?;
    let mut arrays = context.buffer(4 * slots(len as u64, text.documents(), with_lcp) as usize)?;
    let has_many_documents = text.documents() > 1;
    // Few steps of a short text are long enough to share.
    if workers >= LEAST_TEAM && len >= 128 * GRAIN {
        let team = Team { threads: workers, grain: GRAIN };
        induced::sort(&window, has_many_documents, arrays.typed_mut(), team)?;
    } else if has_many_documents {
        let buckets = &mut sais::WideBuckets::new()?;
        separated::sort(&window, 0..len, &|_| false, arrays.typed_mut(), buckets)?;
    } else {
        sais::bytes(&window.symbols()[..len], arrays.typed_mut())?;
    }
    context.advance(meter.part(0.8));
    if with_lcp {
        context.begin_phase("lcp");
        let (positions, rest) = arrays.typed_mut::<u32>().split_at_mut(len);
        write_phi(positions, &mut rest[..len], workers)?;
        let share = len.div_ceil(workers).max(1);
        parallel::each(rest[..len].chunks_mut(share).enumerate(), |(index, part)| {
            phi_to_plcp(&window, index * share, part);
            Ok(())
        })?;
    }
    context.advance(meter.part(0.2));
    Ok(Sorted { text: window, arrays })
}

/// Φ maps each position to that of the suffix before it in sorted order.
fn write_phi(positions: &[u32], phi: &mut [u32], workers: usize) -> Result<()> {
    let phi = shared(phi);
    let share = positions.len().div_ceil(workers).max(1);
    parallel::each((0..positions.len()).step_by(share), |first| {
        let mut before = first.checked_sub(1).map_or(NO_PREDECESSOR, |rank| positions[rank]);
        for rank in first..positions.len().min(first + share) {
            if let Some(&ahead) = positions.get(rank + PREFETCH_DISTANCE) {
                prefetch(phi, ahead as usize);
            }
            phi[positions[rank] as usize].store(before, Relaxed);
            before = positions[rank];
        }
        Ok(())
    })
    .map(drop)
}

/// Turns the part of Φ from position `first` into PLCP entries. Kasai's bound,
/// PLCP[i] ≥ PLCP[i-1] - 1, makes the comparisons linear in all.
fn phi_to_plcp(text: &Window, first: usize, entries: &mut [u32]) {
    let mut lcp = 0usize;
    let mut bit = 0;
    let mut last_before = NO_PREDECESSOR;
    for index in 0..entries.len() {
        if let Some(&[earlier, ahead]) =
            entries.get(index + PREFETCH_DISTANCE..).and_then(<[_]>::first_chunk)
        {
            // Most positions continue the pair before, and need no text.
            let wanted = std::hint::select_unpredictable(
                ahead == earlier.wrapping_add(1),
                0,
                ahead as usize,
            );
            text.prefetch(wanted + lcp.saturating_sub(PREFETCH_DISTANCE));
        }
        let position = first + index;
        let before = entries[index];
        if before == NO_PREDECESSOR {
            (lcp, bit) = (0, 0);
        } else if lcp > 1 && before == last_before.wrapping_add(1) {
            // The same two suffixes, one byte shorter.
            lcp -= 1;
        } else {
            // One byte more than the bound needs, since that byte may end a document.
            lcp = lcp.saturating_sub(2);
            bit = loop {
                let (matched, next) =
                    text.extend_match(position + lcp, text, before as usize + lcp);
                lcp += matched;
                if let Some([own, other]) = next {
                    break Fork::bit_between(other, own);
                }
            };
        }
        last_before = before;
        let fork = Fork::new(lcp as u64, bit);
        entries[index] = if fork.0 < LONG.into() { fork.0 as u32 } else { LONG | lcp as u32 };
    }
}

impl Sorted {
    pub fn bytes(&self) -> usize {
        self.arrays.len() + Window::bytes(self.text.len(), 1)
    }

    pub fn positions(&self) -> &[u32] {
        &self.arrays.typed()[..self.text.len()]
    }

    #[inline(always)]
    pub fn for_each(
        &self,
        ranks: Range<u64>,
        mut visit: impl FnMut(SortedSuffix) -> Result<()>,
    ) -> Result<()> {
        let (positions, plcp) = self.arrays.typed::<u32>().split_at(self.text.len());
        for rank in ranks.start as usize..ranks.end as usize {
            if let Some(&ahead) = positions.get(rank + PREFETCH_DISTANCE) {
                prefetch(plcp, ahead as usize);
            }
            let position = positions[rank];
            let entry = plcp[position as usize];
            let fork = if entry & LONG == 0 {
                Fork(entry.into())
            } else {
                self.fork(positions[rank - 1], position, entry ^ LONG)
            };
            visit(SortedSuffix { position: Position(position.into()), fork })?;
        }
        Ok(())
    }

    #[cold]
    fn fork(&self, earlier: u32, later: u32, lcp: u32) -> Fork {
        let [earlier, later] = [earlier, later].map(|position| {
            let next = (position + lcp) as usize;
            (!self.text.ends_document(next - 1)).then(|| self.text.symbols()[next])
        });
        Fork::new(lcp.into(), Fork::bit_between(earlier, later))
    }
}
