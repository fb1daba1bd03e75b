//! One round of comparing pairs in two scans of the text, whatever its length.
//!
//! Each pair goes to the segment of its lower position, picks up a piece of text there, and carries
//! that to the segment of its higher position.

use super::pairs::{JUDGE_PART, Judge, Pair, PairWidths, Pairs, PairsInput};
use crate::bits::{common_prefix, load_uint};
use crate::block::{Buffer, Scratch, divide};
use crate::error::Result;
use crate::parallel;
use crate::sort::{Buckets, BucketsInput, Widths};
use crate::text::{LOOKAHEAD, Text, Window};
use std::ops::Range;

const PIECE_LEN_BYTES: usize = 3;
/// About what a pair's two records take beside the piece.
const PAIR_BYTES: u64 = 32;
/// Segments of this many bytes stay in the processor's cache.
const CACHED_SEGMENT_BITS: u32 = 19;

/// How a thread divides its memory.
pub struct Division {
    /// For dealing the pairs to the segments of their lower positions, and of their higher ones.
    by_lower: usize,
    by_higher: usize,
    /// For a segment of the text in the first scan, and in the second.
    lower_segment: usize,
    higher_segment: usize,
    /// For cutting a bucket whose segment is too long.
    queue: usize,
    /// For each of two streams.
    stream: usize,
}

impl Division {
    pub fn of(memory: usize) -> Division {
        const STREAM: (usize, usize) = (1, 32);
        const QUEUE: (usize, usize) = (1, 6);
        let [by_lower, stream, _] = divide(memory, [(3, 4), STREAM, JUDGE_PART]);
        let [lower_segment, by_higher, queue, ..] =
            divide(memory, [(1, 6), (3, 8), QUEUE, STREAM, STREAM, JUDGE_PART]);
        let [higher_segment, ..] = divide(memory, [(2, 5), QUEUE, STREAM, STREAM, JUDGE_PART]);
        Division { by_lower, by_higher, lower_segment, higher_segment, queue, stream }
    }
}

pub struct Sift<'a> {
    pub scratch: &'a Scratch,
    pub text: &'a dyn Text,
    pub memory: Division,
    pub disk_bytes: u64,
    pub piece_len: usize,
}

/// What one thread holds while it visits segments.
struct Visitor<'a, J> {
    judge: &'a mut J,
    unsettled: PairsInput<'a>,
    /// In the first scan, for the pairs with their pieces.
    carriers: Option<BucketsInput<'a>>,
}

impl Sift<'_> {
    /// The bytes that a round moves.
    pub fn cost(&self, pairs: u64) -> u64 {
        2 * self.text.len() + 2 * pairs * (PAIR_BYTES + self.piece_len as u64)
    }

    /// The result is the pairs that match for a whole piece.
    pub fn round(&self, pairs: &Pairs, judges: &mut [impl Judge]) -> Result<Pairs> {
        let unsettled = Pairs::new(
            self.scratch.device(),
            PairWidths { known: pairs.widths.position, ..pairs.widths },
        );
        let size = pairs.size();
        let bytes = size.records * (PAIR_BYTES + self.piece_len as u64);
        // A batch that is smaller than the text would spend most on the scans.
        let batches = bytes.div_ceil(self.disk_bytes.max(self.text.len()));
        for blocks in parallel::even_parts(0..size.blocks, batches as usize) {
            self.sift_batch(pairs, blocks, &unsettled, judges)?;
        }
        Ok(unsettled)
    }

    fn sift_batch(
        &self,
        pairs: &Pairs,
        blocks: Range<u64>,
        unsettled: &Pairs,
        judges: &mut [impl Judge],
    ) -> Result<()> {
        let widths = pairs.widths;
        let by_lower =
            self.buckets(widths.total(), self.memory.lower_segment, self.memory.by_lower);
        parallel::each(parallel::even_parts(blocks, judges.len()), |blocks| {
            let mut input = by_lower.input()?;
            pairs.read(blocks, self.stream_buffer()?, |pair| {
                input.push(pair.lower()).map(|record| pair.pack(record, widths))
            })?;
            input.finish()
        })?;

        let carrier_bytes = widths.total() + PIECE_LEN_BYTES + self.piece_len;
        let by_higher =
            self.buckets(carrier_bytes, self.memory.higher_segment, self.memory.by_higher);
        self.scan(by_lower, Some(&by_higher), unsettled, judges, |visitor, segment, record| {
            self.pick_up(visitor, segment, Pair::unpack(record, widths), widths)
        })?;
        self.scan(by_higher, None, unsettled, judges, |visitor, segment, record| {
            let (pair, carried) = (Pair::unpack(record, widths), &record[widths.total()..]);
            let piece =
                &carried[PIECE_LEN_BYTES..][..load_uint(carried, 0, PIECE_LEN_BYTES) as usize];
            match self.settle(pair, piece, self.piece(segment, pair.higher()), visitor.judge)? {
                Some(longer) => visitor.unsettled.push(longer),
                None => Ok(()),
            }
        })
    }

    fn buckets(&self, payload_bytes: usize, segment_bytes: usize, input_memory: usize) -> Buckets {
        let widths = Widths {
            payload_bytes,
            most_bits: segment_bytes.ilog2(),
            least_bits: CACHED_SEGMENT_BITS,
        };
        Buckets::new(self.scratch, 0..self.text.len(), widths, input_memory)
    }

    fn stream_buffer(&self) -> Result<Buffer> {
        let context = self.scratch.context();
        context.buffer(context.stream_bytes(self.memory.stream))
    }

    /// Gives `visit` every record with its segment of the text, and a piece more.
    fn scan<J: Judge>(
        &self,
        records: Buckets,
        carriers: Option<&Buckets>,
        unsettled: &Pairs,
        judges: &mut [J],
        visit: impl Fn(&mut Visitor<J>, &Window, &[u8]) -> Result<()> + Sync,
    ) -> Result<()> {
        // Pairs are denser in some parts of the text, so a thread takes several short ones.
        let queues = records.split(8 * judges.len(), self.memory.queue);
        let new_visitor = |judge| {
            let carriers = carriers.map(Buckets::input).transpose()?;
            Ok(Visitor { judge, unsettled: unsettled.input(self.stream_buffer()?), carriers })
        };
        let mut visitors = judges.iter_mut().map(new_visitor).collect::<Result<Vec<_>>>()?;
        parallel::share(&mut visitors, queues.into_iter(), |visitor, mut queue| {
            while let Some(bucket) = queue.next()? {
                if bucket.records() == 0 {
                    continue;
                }
                let len =
                    (bucket.keys.end - bucket.keys.start) as usize + self.piece_len + LOOKAHEAD;
                let mut segment = Window::new(self.scratch.context(), self.text, len)?;
                segment.load(self.text, bucket.keys.start, &mut self.stream_buffer()?)?;
                queue.drain(bucket, |_, record| visit(visitor, &segment, record))?;
            }
            Ok(())
        })?;
        visitors.into_iter().try_for_each(|Visitor { unsettled, carriers, .. }| {
            unsettled.finish().and(carriers.map_or(Ok(()), BucketsInput::finish))
        })
    }

    #[inline(always)]
    fn piece<'w>(&self, segment: &'w Window, position: u64) -> &'w [u8] {
        segment.suffix((position - segment.start()) as usize, self.piece_len)
    }

    /// Sends a pair on with its piece, unless both its positions are in this segment.
    #[inline(always)]
    fn pick_up(
        &self,
        visitor: &mut Visitor<impl Judge>,
        segment: &Window,
        mut pair: Pair,
        widths: PairWidths,
    ) -> Result<()> {
        let is_near =
            |pair: Pair| segment.covers(pair.higher() + self.piece_len as u64 - 1, self.text.len());
        if let Some(carriers) = visitor.carriers.as_mut().filter(|_| !is_near(pair)) {
            let piece = self.piece(segment, pair.lower());
            let record = carriers.push(pair.higher())?;
            pair.pack(record, widths);
            let carried = &mut record[widths.total()..];
            carried[..8].copy_from_slice(&(piece.len() as u64).to_le_bytes());
            carried[PIECE_LEN_BYTES..][..piece.len()].copy_from_slice(piece);
            return Ok(());
        }
        while is_near(pair) {
            let [lower, higher] =
                [pair.lower(), pair.higher()].map(|position| self.piece(segment, position));
            let Some(longer) = self.settle(pair, lower, higher, visitor.judge)? else {
                return Ok(());
            };
            pair = longer;
        }
        visitor.unsettled.push(pair)
    }

    /// Judges a pair by its two pieces. If they are whole and equal, the result is the pair further on.
    #[inline(always)]
    fn settle(
        &self,
        pair: Pair,
        lower: &[u8],
        higher: &[u8],
        judge: &mut impl Judge,
    ) -> Result<Option<Pair>> {
        let matched = common_prefix(lower, higher);
        if matched == self.piece_len {
            // The last byte may end a document.
            return Ok(Some(Pair { known: pair.known + matched as u64 - 1, ..pair }));
        }
        judge(
            pair.verdict(matched as u64, [lower, higher].map(|piece| piece.get(matched).copied())),
        )?;
        Ok(None)
    }
}
