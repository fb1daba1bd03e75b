//! External prefix doubling with discarding: the classic rival of DC3, on the general sorter.
//!
//! Each round names every suffix by twice as long a prefix, as the pair of its own name and that of
//! the suffix `step` further on. A suffix whose name is unique is finished, and leaves once no other
//! can need it. A round is two sorts of what is left, so the whole is O(sort(n) log(longest lcp)).

use super::Plan;
use super::name::{Name, Namer};
use crate::bits::{bits_for, from_big_endian, put_fields, to_big_endian};
use crate::block::{Context, Meter, Scratch, divide};
use crate::error::Result;
use crate::sort::{Permuted, Permuter, PermuterInput, Shape, Sorted, Sorter};
use crate::text::{Text, TextCursor};

/// The bytes that the first names stand for. A power of two.
const FIRST_STEP: usize = 8;
const BEFORE_BITS: u32 = 9;

/// What travels with a suffix: its position and, for the lcps, the byte before it.
#[derive(Clone, Copy)]
pub struct Tag {
    pub position: u64,

    /// `None` at a document's start.
    pub byte_before: Option<u8>,
}

/// The suffixes in order.
pub struct Order {
    tags: Permuted,
    before_bits: u32,
}

impl Order {
    pub fn next(&mut self) -> Result<Tag> {
        let tag = self.tags.next_value()?;
        let byte_before = (tag >> 8 & 1 == 1).then_some(tag as u8);
        Ok(Tag { position: tag >> self.before_bits, byte_before })
    }
}

/// The memory of the sorts, and of the permutation that takes the finished suffixes all along.
#[derive(Clone, Copy)]
struct Division {
    finished: usize,
    /// For the sort by first bytes, while it is filled.
    first_sort: usize,
    /// For every other sort. One is read while two are filled.
    sort: usize,
    /// For the permutation, once it is read.
    order: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        let [finished, first_sort] = divide(memory, [(1, 8), (1, 2)]);
        let [_, sort, _, _] = divide(memory, [(1, 8), (1, 4), (1, 4), (1, 4)]);
        let [order, _for_reader] = divide(memory, [(1, 2), (1, 2)]);
        Division { finished, first_sort, sort, order }
    }
}

struct Doubling {
    scratch: Scratch,
    memory: Division,
    before_bits: u32,
    position_bits: u32,
    name_bytes: usize,
    tag_bytes: usize,
}

/// Sorts the suffixes. The tags have their bytes only `with_bytes`.
pub fn sort(
    context: &Context,
    text: &dyn Text,
    plan: Plan,
    with_bytes: bool,
    meter: Meter,
) -> Result<Order> {
    context.begin_phase("double prefixes");
    let len = text.len();
    let memory = Division::of(context.memory());
    let before_bits = BEFORE_BITS * u32::from(with_bytes);
    let scratch = Scratch::new(context, 32 * len);
    let largest_tag = (len + 1) << before_bits;
    let ranked = Permuter::new(&scratch, len, largest_tag, memory.finished, memory.order);
    let name_bytes = plan.int_bytes(Name::largest(len).0);
    let tag_bytes = plan.int_bytes(largest_tag);
    let doubling = Doubling {
        scratch,
        memory,
        before_bits,
        position_bits: bits_for(len),
        name_bytes,
        tag_bytes,
    };

    let mut finished = ranked.input()?;
    let mut step = FIRST_STEP as u64;
    let mut left = len;
    let mut chains = doubling.name_first_bytes(text)?;
    while left > 0 {
        let (pairs, kept, unfinished) = doubling.pair_up(chains, left, &mut finished)?;
        step *= 2;
        let before = std::mem::replace(&mut left, unfinished + kept.count);
        context.advance(meter.items(before - left, len));
        chains = doubling.name_pairs(pairs, kept, step)?;
    }
    finished.finish()?;
    Ok(Order { tags: ranked.finish(), before_bits })
}

/// Named suffixes on their way to being sorted by (position mod step, position), so that each is
/// followed by the one a step further on.
struct Chains {
    sorter: Sorter,
    count: u64,
}

impl Doubling {
    fn chains(&self, expected: u64) -> Result<Chains> {
        let shape = Shape { key: self.name_bytes, payload: self.name_bytes + self.tag_bytes };
        Ok(Chains {
            sorter: Sorter::new(&self.scratch, shape, expected, self.memory.sort)?,
            count: 0,
        })
    }

    fn push_chained(&self, chains: &mut Chains, step: u64, name: Name, tag: u64) -> Result<()> {
        let position = tag >> self.before_bits;
        let low_bits = step.ilog2().min(self.position_bits);
        let (key, payload) = chains.sorter.push()?;
        to_big_endian(
            (position % step) << (self.position_bits - low_bits) | position >> low_bits,
            key,
        );
        to_big_endian(name.0, &mut payload[..self.name_bytes]);
        to_big_endian(tag, &mut payload[self.name_bytes..]);
        chains.count += 1;
        Ok(())
    }

    /// (first bytes, length, tag) -> names. A suffix that ends there is unique, by its position.
    fn name_first_bytes(&self, text: &dyn Text) -> Result<(Sorted, u64)> {
        let shape = Shape { key: FIRST_STEP + 1 + self.tag_bytes, payload: 0 };
        let mut sorter = Sorter::new(&self.scratch, shape, text.len(), self.memory.first_sort)?;
        let mut cursor = TextCursor::new(self.scratch.context(), text)?;
        for position in 0..text.len() {
            let before = cursor.symbol_before(position)?.map_or(0, |byte| 256 | byte);
            let (window, index) = cursor.at(position)?;
            let (key, _) = sorter.push()?;
            let length = window.remaining(index, FIRST_STEP + 1);
            key[..FIRST_STEP].copy_from_slice(&window.symbols()[index..][..FIRST_STEP]);
            key[length.min(FIRST_STEP)..=FIRST_STEP].fill(0);
            key[FIRST_STEP] = length as u8;
            let before = before % (1 << self.before_bits);
            to_big_endian(position << self.before_bits | before, &mut key[FIRST_STEP + 1..]);
        }
        drop(cursor);
        let mut sorted = sorter.finish(self.memory.sort)?;
        let mut chains = self.chains(text.len())?;
        let mut namer = Namer::default();
        let mut last = [0; FIRST_STEP + 1];
        let mut emit = |tag, name| self.push_chained(&mut chains, FIRST_STEP as u64, name, tag);
        for rank in 0.. {
            let Some((key, _)) = sorted.next()? else { break };
            let (bytes, tag) = key.split_at(FIRST_STEP + 1);
            namer.push(
                from_big_endian(tag),
                rank,
                last == bytes && usize::from(bytes[FIRST_STEP]) > FIRST_STEP,
                &mut emit,
            )?;
            last.copy_from_slice(bytes);
        }
        namer.finish(&mut emit)?;
        drop(sorted);
        Ok((chains.sorter.finish(self.memory.sort)?, FIRST_STEP as u64))
    }

    /// Makes a pair for each unfinished suffix, and counts them. Of the finished, only one that
    /// follows two unfinished can be needed at twice the step.
    fn pair_up(
        &self,
        (mut chained, step): (Sorted, u64),
        count: u64,
        finished: &mut PermuterInput,
    ) -> Result<(Sorter, Chains, u64)> {
        let shape = Shape { key: 2 * self.name_bytes, payload: self.tag_bytes };
        let mut pairs = Sorter::new(&self.scratch, shape, count, self.memory.sort)?;
        let mut kept = self.chains(count)?;
        let mut waiting = None::<(Name, u64)>;
        let mut streak = 0;
        let mut unfinished = 0;
        while let Some((_, payload)) = chained.next()? {
            let (name, tag) = payload.split_at(self.name_bytes);
            let name = Name(from_big_endian(name));
            let tag = from_big_endian(tag);
            if let Some((own_name, own_tag)) = waiting.take() {
                let (key, payload) = pairs.push()?;
                put_fields([own_name.smaller(), name.smaller()], key);
                to_big_endian(own_tag, payload);
            }
            if !name.is_unique() {
                (waiting, streak, unfinished) = (Some((name, tag)), streak + 1, unfinished + 1);
            } else if std::mem::take(&mut streak) >= 2 {
                self.push_chained(&mut kept, 2 * step, name, tag)?;
            } else {
                finished.push(name.smaller(), tag)?;
            }
        }
        Ok((pairs, kept, unfinished))
    }

    /// A pair's name is its first name, plus the number of smaller pairs with that first name.
    fn name_pairs(&self, pairs: Sorter, mut chains: Chains, step: u64) -> Result<(Sorted, u64)> {
        let mut pairs = pairs.finish(self.memory.sort)?;
        let mut emit = |tag, name| self.push_chained(&mut chains, step, name, tag);
        let mut namer = Namer::default();
        let mut last = None;
        let mut rank = 0;
        while let Some((key, tag)) = pairs.next()? {
            let (first, second) = key.split_at(self.name_bytes);
            let pair = (from_big_endian(first), from_big_endian(second));
            rank = if last.is_some_and(|(first, _)| first == pair.0) { rank + 1 } else { pair.0 };
            namer.push(from_big_endian(tag), rank, last.replace(pair) == Some(pair), &mut emit)?;
        }
        namer.finish(&mut emit)?;
        drop(pairs);
        Ok((chains.sorter.finish(self.memory.sort)?, step))
    }
}
