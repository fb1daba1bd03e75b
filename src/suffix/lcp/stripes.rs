//! Comparing pairs to their ends, with the text cut into *stripes* that fit in memory.
//!
//! Pairs are sorted by the stripe of their lower position and then by their higher one, so each stripe
//! takes one forward scan of the text, which skips what no pair needs. For p pairs that is
//! O(min(p, n²/(MB))) reads, plus the lcps over B.
//!
//! Threads share the stripe, and take the *tiles* of the scan in turn: most pairs lie close together,
//! so any coarser cut would leave a stripe's work to one thread.

use super::pairs::{JUDGE_PART, Judge, Pair, PairWidths, Pairs, PairsInput, Verdict};
use crate::bits::{array, bytes_for, pack_fields, to_big_endian, unpack_fields};
use crate::block::{Buffer, Context, Scratch, divide};
use crate::error::Result;
use crate::parallel;
use crate::sort::{Shape, Sorted, Sorter};
use crate::text::{LOOKAHEAD, Text, Window};

/// The stripe, which all threads share, and what each thread holds.
struct Division {
    stripe: usize,
    /// While it deals the pairs, and then while it sorts its own. Both steps read one stream.
    dealing: usize,
    sorter: usize,
    stream: usize,
    /// While it compares: see [`Comparer`].
    sorted: usize,
    tile: usize,
    overflow: usize,
    staging: usize,
}

impl Division {
    fn of(context: &Context, memory: usize, workers: usize) -> Division {
        const STREAM: (usize, usize) = (1, 16);
        const STRIPE: (usize, usize) = (1, 2);
        let each = memory / workers;
        let [dealing, stream, _] = divide(each, [(1, 2), STREAM, JUDGE_PART]);
        let [sorter, ..] = divide(each, [(3, 4), STREAM, JUDGE_PART]);
        let [sorted, tile, overflow, _, staging, ..] =
            divide(each, [(1, 8), (1, 64), (1, 64), (1, 64), (1, 48), STRIPE, JUDGE_PART]);
        // In a tiny memory, the other buffers' least sizes count.
        let [stripe] = divide(memory, [STRIPE]);
        let stripe = stripe.saturating_sub(6 * workers * context.block_size()).max(memory / 3);
        Division { stripe, dealing, sorter, stream, sorted, tile, overflow, staging }
    }
}

pub struct Stripes<'a> {
    scratch: &'a Scratch,
    text: &'a dyn Text,
    memory: Division,
    stripe_len: u64,
    tile_len: u64,
}

impl<'a> Stripes<'a> {
    pub fn new(
        scratch: &'a Scratch,
        text: &'a dyn Text,
        memory: usize,
        workers: usize,
    ) -> Stripes<'a> {
        let context = scratch.context();
        let memory = Division::of(context, memory, workers);
        Stripes {
            scratch,
            text,
            stripe_len: text.len().clamp(1, memory.stripe as u64),
            tile_len: context.stream_bytes(memory.tile) as u64,
            memory,
        }
    }

    fn scanned_bytes(&self) -> u64 {
        (self.text.len().div_ceil(self.stripe_len) / 2 + 1).saturating_mul(self.text.len())
    }

    /// The bytes of text that comparing so many pairs reads.
    pub fn cost(&self, pairs: u64) -> u64 {
        self.scanned_bytes().min(pairs * self.scratch.context().block_size() as u64)
    }

    pub fn compare(&self, pairs: &Pairs, judges: &mut [impl Judge]) -> Result<()> {
        let (context, text) = (self.scratch.context(), self.text);
        let sorted = parallel::each(self.deal(pairs, judges.len())?, |own| self.sort(own))?;

        // Long reads pay only where the pairs lie closer together than a block.
        let is_dense = self.cost(pairs.size().records) == self.scanned_bytes();
        let scan_len = if is_dense { self.tile_len } else { context.block_size() as u64 / 2 };
        let new_comparer = |sorted| Comparer::new(self, sorted, pairs.widths, scan_len);
        let mut comparers = sorted.into_iter().map(new_comparer).collect::<Result<Vec<_>>>()?;
        let mut stripe = window(context, text, self.stripe_len as usize)?;
        while let Some(lowest) =
            comparers.iter().filter_map(|own| Some(own.upcoming?.lower())).min()
        {
            let start = lowest - lowest % self.stripe_len;
            stripe.load_together(text, start, comparers.iter_mut().map(|own| &mut own.staging))?;
            parallel::each(comparers.iter_mut().zip(&mut *judges), |(comparer, judge)| {
                while let Some(pair) =
                    comparer.upcoming.filter(|pair| pair.lower() < start + self.stripe_len)
                {
                    comparer.advance()?;
                    if let Some(next) = comparer.upcoming {
                        stripe.prefetch((next.lower() - start) as usize);
                    }
                    judge(comparer.compare(pair, &stripe)?)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// For each thread, the pairs whose higher position is in its tiles.
    fn deal(&self, pairs: &Pairs, workers: usize) -> Result<Vec<Pairs>> {
        let context = self.scratch.context();
        let dealt: Vec<_> =
            (0..workers).map(|_| Pairs::new(self.scratch.device(), pairs.widths)).collect();
        parallel::each(parallel::even_parts(0..pairs.size().blocks, workers), |blocks| {
            let buffers = context.stream_buffers(workers, self.memory.dealing)?;
            let mut inputs: Vec<_> =
                dealt.iter().zip(buffers).map(|(own, buffer)| own.input(buffer)).collect();
            pairs.read(blocks, self.stream_buffer(self.memory.stream)?, |pair| {
                inputs[(pair.higher() / self.tile_len) as usize % workers].push(pair)
            })?;
            inputs.into_iter().try_for_each(PairsInput::finish)
        })?;
        Ok(dealt)
    }

    fn stream_buffer(&self, memory: usize) -> Result<Buffer> {
        let context = self.scratch.context();
        context.buffer(context.stream_bytes(memory))
    }

    /// Key: stripe, higher position. Payload: as [`payload_widths`] has it.
    fn sort(&self, pairs: Pairs) -> Result<Sorted> {
        let widths = payload_widths(pairs.widths);
        let stripe_bytes = bytes_for(self.text.len() / self.stripe_len);
        let shape =
            Shape { key: stripe_bytes + pairs.widths.position, payload: widths.iter().sum() };
        let mut sorter =
            Sorter::with_workers(self.scratch, shape, pairs.size().records, self.memory.sorter, 1)?;
        let mut fields = [0; FIELD_ROOM];
        pairs.drain(self.stream_buffer(self.memory.stream)?, |pair| {
            let (key, payload) = sorter.push()?;
            to_big_endian(pair.lower() / self.stripe_len, &mut key[..stripe_bytes]);
            to_big_endian(pair.higher(), &mut key[stripe_bytes..]);
            let lower_and_side = pair.lower() << 1 | u64::from(pair.position < pair.before);
            pack_fields(&mut fields, [lower_and_side, pair.known, pair.tag], widths);
            payload.copy_from_slice(&fields[..payload.len()]);
            Ok(())
        })?;
        sorter.finish(self.memory.sorted)
    }
}

const FIELD_ROOM: usize = 32;

/// Of the lower position above a bit that says if it is the later suffix's, the known bytes, and the tag.
fn payload_widths(widths: PairWidths) -> [usize; 3] {
    [widths.position + 1, widths.known, widths.tag]
}

fn window(context: &Context, text: &dyn Text, len: usize) -> Result<Window> {
    Window::new(context, text, len + LOOKAHEAD + 1)
}

/// One thread's pairs, and the text around their higher positions.
struct Comparer<'a> {
    text: &'a dyn Text,
    widths: PairWidths,
    pairs: Sorted,
    upcoming: Option<Pair>,
    scan_len: u64,
    tile: Window,
    /// These follow a match that runs out of the stripe or the tile, which stay for the next pairs.
    overflows: [Window; 2],
    staging: Buffer,
}

impl<'a> Comparer<'a> {
    fn new(
        all: &Stripes<'a>,
        pairs: Sorted,
        widths: PairWidths,
        scan_len: u64,
    ) -> Result<Comparer<'a>> {
        let (context, text) = (all.scratch.context(), all.text);
        let overflow =
            || window(context, text, context.stream_bytes(all.memory.overflow.min(16 << 10)));
        let mut comparer = Comparer {
            text,
            widths,
            pairs,
            upcoming: None,
            scan_len,
            tile: window(context, text, scan_len as usize)?,
            overflows: [overflow()?, overflow()?],
            staging: all.stream_buffer(all.memory.staging)?,
        };
        comparer.advance().map(|()| comparer)
    }

    #[inline]
    fn advance(&mut self) -> Result<()> {
        let widths = self.widths;
        let key_len = self.pairs.shape.key;
        self.upcoming = self.pairs.next_padded()?.map(|(key, payload)| {
            let higher = u64::from_be_bytes(array(key, key_len - widths.position))
                >> (64 - 8 * widths.position);
            let [lower_and_side, known, tag] = unpack_fields(payload, payload_widths(widths));
            let (lower, higher) = ((lower_and_side >> 1) - known, higher - known);
            let (position, before) =
                if lower_and_side & 1 == 1 { (lower, higher) } else { (higher, lower) };
            Pair { position, before, known, tag }
        });
        Ok(())
    }

    #[inline]
    fn compare(&mut self, pair: Pair, stripe: &Window) -> Result<Verdict> {
        let Comparer { text, tile, overflows: [lower_overflow, higher_overflow], staging, .. } =
            self;
        if !tile.covers(pair.higher(), text.len()) {
            tile.load(*text, pair.higher() - pair.higher() % self.scan_len, staging)?;
        }
        let mut matched = 0;
        loop {
            let (lower, lower_index) =
                covering(*text, stripe, lower_overflow, pair.lower() + matched, staging)?;
            let (higher, higher_index) =
                covering(*text, tile, higher_overflow, pair.higher() + matched, staging)?;
            let (more, next) = lower.extend_match(lower_index, higher, higher_index);
            matched += more as u64;
            if let Some(bytes) = next {
                return Ok(pair.verdict(matched, bytes));
            }
        }
    }
}

/// A window that covers `position`, and the position's index in it.
#[inline(always)]
fn covering<'w>(
    text: &dyn Text,
    main: &'w Window,
    overflow: &'w mut Window,
    position: u64,
    staging: &mut [u8],
) -> Result<(&'w Window, usize)> {
    let len = text.len();
    let window = if main.covers(position, len) {
        main
    } else {
        if !overflow.covers(position, len) {
            overflow.load(text, position, staging)?;
        }
        overflow
    };
    Ok((window, (position - window.start()) as usize))
}
