//! The lcps of many pairs of suffixes, without a random read for each.
//!
//! The text is cut into stripes that fit in memory. Pairs are sorted by the stripe of their
//! lower position and then by their higher one, so each stripe takes one forward scan of the text,
//! which skips what no pair needs. For p pairs that is O(min(p, n²/(MB))) reads, plus the lcps over B.

use crate::bits::{bytes_for, from_big_endian, to_big_endian};
use crate::block::{Context, Scratch};
use crate::error::Result;
use crate::sort::{Shape, Sorted, Sorter};
use crate::text::{LOOKAHEAD, Text, Window};

/// Labels a fork, from the bytes after the lcp in the earlier suffix and in the later.
pub type LabelRule = fn(Option<u8>, Option<u8>) -> u8;

pub struct Pairs<'a> {
    scratch: Scratch,
    text: &'a dyn Text,
    /// Key: stripe, higher position. Payload: whether the lower is the later suffix, and its position.
    sorter: Sorter,
    count: u64,
    memory: usize,
    stripe_len: u64,
    stripe_bytes: usize,
    position_bytes: usize,
}

impl<'a> Pairs<'a> {
    /// Holds half of `memory` while it is filled, and all of it to compare.
    pub fn new(
        scratch: &Scratch,
        text: &'a dyn Text,
        position_bytes: usize,
        memory: usize,
    ) -> Result<Pairs<'a>> {
        let stripe_len = text.len().clamp(1, memory as u64 / 3);
        let stripe_bytes = bytes_for(text.len() / stripe_len);
        let shape = Shape { key: stripe_bytes + position_bytes, payload: position_bytes + 1 };
        let sorter = Sorter::new(scratch, shape, text.len(), memory / 2)?;
        Ok(Pairs {
            scratch: scratch.clone(),
            text,
            sorter,
            count: 0,
            memory,
            stripe_len,
            stripe_bytes,
            position_bytes,
        })
    }

    /// Asks for the lcp of the suffix at `position` with the one `before` it in sorted order.
    pub fn push(&mut self, position: u64, before: u64) -> Result<()> {
        let (key, payload) = self.sorter.push()?;
        let lower = position.min(before);
        let higher = position.max(before);
        to_big_endian(lower / self.stripe_len, &mut key[..self.stripe_bytes]);
        to_big_endian(higher, &mut key[self.stripe_bytes..]);
        payload[0] = (lower == position).into();
        to_big_endian(lower, &mut payload[1..]);
        self.count += 1;
        Ok(())
    }

    /// Compares all pairs. The verdicts hold an eighth of the memory.
    pub fn compare(self, label_of: LabelRule) -> Result<Verdicts> {
        let context = self.scratch.context();
        let text = self.text;
        let mut pairs = self.sorter.finish(self.memory / 8)?;
        let shape = Shape { key: self.position_bytes, payload: self.position_bytes + 2 };
        let mut answers = Sorter::new(&self.scratch, shape, self.count, self.memory / 5)?;

        // Long reads pay only where the pairs lie closer together than a block.
        let scanned = (text.len().div_ceil(self.stripe_len) / 2 + 1).saturating_mul(text.len());
        let dense = scanned / self.count.max(1) < context.block_size() as u64;
        let scan_len =
            if dense { context.stream_bytes(self.memory / 32) } else { context.block_size() / 2 };
        let mut lower_side = Side::new(context, text, self.stripe_len as usize)?;
        let mut higher_side = Side::new(context, text, scan_len)?;
        let mut staging = context.stream_buffer()?;

        while let Some((key, payload)) = pairs.next()? {
            let (stripe, higher) = key.split_at(self.stripe_bytes);
            let higher = from_big_endian(higher);
            let lower = from_big_endian(&payload[1..]);
            let lower_is_later = payload[0] == 1;
            if !lower_side.main.covers(lower, text.len()) {
                lower_side.main.load(
                    text,
                    from_big_endian(stripe) * self.stripe_len,
                    &mut staging,
                )?;
            }
            if !higher_side.main.covers(higher, text.len()) {
                higher_side.main.load(text, higher, &mut staging)?;
            }
            let mut later = (&mut higher_side, higher);
            let mut earlier = (&mut lower_side, lower);
            if lower_is_later {
                std::mem::swap(&mut later, &mut earlier);
            }
            let mut lcp = 0;
            let [own, other] = loop {
                let (window, index) = later.0.at(text, later.1 + lcp, &mut staging)?;
                let (other, other_index) = earlier.0.at(text, earlier.1 + lcp, &mut staging)?;
                let (matched, next) = window.extend_match(index, other, other_index);
                lcp += matched as u64;
                if let Some(bytes) = next {
                    break bytes;
                }
            };
            let (key, payload) = answers.push()?;
            to_big_endian(later.1, key);
            let is_in_order = (other, earlier.1) < (own, later.1);
            to_big_endian(lcp, &mut payload[2..]);
            payload[1] = label_of(other, own);
            payload[0] = is_in_order.into();
        }
        drop((pairs, lower_side, higher_side));
        answers.finish(self.memory / 8).map(Verdicts)
    }
}

/// What the text says of a suffix and its predecessor.
pub struct Verdict {
    pub position: u64,
    pub lcp: u64,
    pub label: u8,
    pub is_in_order: bool,
}

/// The verdicts by position.
pub struct Verdicts(Sorted);

impl Verdicts {
    pub fn next(&mut self) -> Result<Option<Verdict>> {
        Ok(self.0.next()?.map(|(key, payload)| Verdict {
            position: from_big_endian(key),
            lcp: from_big_endian(&payload[2..]),
            label: payload[1],
            is_in_order: payload[0] == 1,
        }))
    }
}

/// The text around one of a pair's two positions.
struct Side {
    main: Window,
    /// Follows a match that runs out of `main`, which stays in place for the next pairs.
    overflow: Window,
}

impl Side {
    fn new(context: &Context, text: &dyn Text, len: usize) -> Result<Side> {
        let overflow_len = context.stream_bytes((context.memory() / 64).min(16 << 10));
        let window = |len: usize| Window::new(context, text, len + LOOKAHEAD + 1);
        Ok(Side { main: window(len)?, overflow: window(overflow_len)? })
    }

    /// A window that covers `position`, and the position's index in it.
    #[inline]
    fn at(
        &mut self,
        text: &dyn Text,
        position: u64,
        staging: &mut [u8],
    ) -> Result<(&Window, usize)> {
        let len = text.len();
        let window =
            if self.main.covers(position, len) { &mut self.main } else { &mut self.overflow };
        if !window.covers(position, len) {
            window.load(text, position, staging)?;
        }
        Ok((window, (position - window.start()) as usize))
    }
}
