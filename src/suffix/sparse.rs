//! Sorting only the suffixes that start words. No record is ever made for any other.
//!
//! The [anchors](crate::text::Anchors) are a sample as a difference cover's is: two with the same
//! first bytes have their next anchors equally far on. So they are named by those bytes, and ranked by
//! the same recursion on the names. For m anchors that costs three scans of the text and O(sort(m)).

use super::Plan;
use super::dcx::{self, Cover, Level};
use super::lcp::{Code, Draft, Entry, Pairs};
use super::name::{Name, Namer};
use crate::bits::{array, from_big_endian, to_big_endian};
use crate::block::{Context, Meter, Scratch, Spool, Writer, divide};
use crate::error::Result;
use crate::sort::{Permuter, Shape, Sorter};
use crate::text::{ANCHOR_REACH, Anchors, Fork, Text};

/// An anchor's bytes, with zeros after its document's end, then its length up to one more than those.
const NAME_BYTES: usize = ANCHOR_REACH + 1;

pub fn count_anchors(context: &Context, text: &dyn Text) -> Result<u64> {
    let mut anchors = Anchors::new(context, text)?;
    let mut count = 0;
    while anchors.next()?.is_some() {
        count += 1;
    }
    Ok(count)
}

/// Fills a draft that has an entry for each anchor.
pub fn sort(
    context: &Context,
    text: &dyn Text,
    cover: &'static Cover,
    plan: Plan,
    draft: &Draft,
    pairs: &Pairs,
    meter: Meter,
) -> Result<()> {
    let level = Level::top(context, text, cover, plan, false);
    let sort = SparseSort {
        memory: Division::of(context.memory()),
        context,
        scratch: level.scratch().clone(),
        text,
        count: draft.shape.len,
        plan,
    };
    context.begin_phase("name samples");
    let (names, codes) = sort.name(level.names_permuter(sort.count))?;
    context.advance(meter.part(0.5));
    let (names, ranks) = dcx::rank_chain(&level, draft.shape.len, names, meter.part(0.3))?;
    context.begin_phase("order words");
    sort.write_draft(names, ranks, codes, draft, pairs)?;
    context.advance(meter.part(0.2));
    Ok(())
}

/// The memory of the steps before and after the recursion, which has its own.
#[derive(Clone, Copy)]
struct Division {
    /// For the sort by names, while it is filled and while it is read.
    unsorted: usize,
    sorted: usize,
    /// For each of the two permutations that make the draft.
    permuter: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        let [unsorted] = divide(memory, [(3, 4)]);
        let [sorted, _for_names] = divide(memory, [(1, 2), (1, 3)]);
        let [permuter, _] = divide(memory, [(3, 8), (3, 8)]);
        Division { unsorted, sorted, permuter }
    }
}

struct SparseSort<'a> {
    memory: Division,
    context: &'a Context,
    scratch: Scratch,
    text: &'a dyn Text,
    count: u64,
    plan: Plan,
}

impl SparseSort<'_> {
    /// Fills in the `names` by text order, and gives by rank the codes of the forks that the names show.
    fn name(&self, names: Permuter) -> Result<(Permuter, Spool)> {
        // The anchor's number is part of the key, since equal suffixes sort by position.
        let shape = Shape { key: NAME_BYTES + self.plan.int_bytes(self.count), payload: 0 };
        let mut sorter = Sorter::new(&self.scratch, shape, self.count, self.memory.unsorted)?;
        let mut anchors = Anchors::new(self.context, self.text)?;
        let mut number = 0;
        while let Some(anchor) = anchors.next()? {
            let (window, index) = anchors.window_at(anchor)?;
            let length = window.remaining(index, NAME_BYTES);
            let (key, _) = sorter.push()?;
            key[..NAME_BYTES].copy_from_slice(&array::<NAME_BYTES>(window.symbols(), index));
            if length < NAME_BYTES {
                key[length..NAME_BYTES].fill(0);
            }
            key[ANCHOR_REACH] = length as u8;
            to_big_endian(number, &mut key[NAME_BYTES..]);
            number += 1;
        }
        drop(anchors);
        let mut sorted = sorter.finish(self.memory.sorted)?;

        let mut input = names.input()?;
        let mut emit = |number, name: Name| input.push(number, name.0);
        let mut namer = Namer::default();
        let mut codes = Writer::new(self.scratch.device(), self.context.stream_buffer()?);
        let (mut last, mut current) = ([0; 64], [0; 64]);
        let mut rank = 0;
        while let Some((key, _)) = sorted.next()? {
            current[..NAME_BYTES].copy_from_slice(&key[..NAME_BYTES]);
            let lengths = [&last, &current].map(|key| usize::from(key[ANCHOR_REACH]));
            let short = Code::between((&last, lengths[0]), (&current, lengths[1]), ANCHOR_REACH);
            // An earlier suffix that ends just where the name does has a name of its own.
            let ends_there = (lengths[0] == ANCHOR_REACH)
                .then_some(Code::short(Fork::new(ANCHOR_REACH as u64, 0)));
            let short = short.or(ends_there);
            codes.uint(short.unwrap_or(Code::LONG).to_byte().into(), 1)?;
            namer.push(from_big_endian(&key[NAME_BYTES..]), rank, short.is_none(), &mut emit)?;
            last[..NAME_BYTES].copy_from_slice(&key[..NAME_BYTES]);
            rank += 1;
        }
        namer.finish(&mut emit)?;
        input.finish()?;
        Ok((names, codes.finish()?))
    }

    /// Two neighbours whose anchors before them share a name are that pair of anchors, only shorter.
    fn write_draft(
        &self,
        names: dcx::Names,
        ranks: Spool,
        codes: Spool,
        draft: &Draft,
        pairs: &Pairs,
    ) -> Result<()> {
        let context = self.context;
        let each = self.memory.permuter;
        // rank -> position and whether it is a key; rank -> the name before, or 0 if that is unique
        let [places, befores] = [2 * self.text.len(), self.count]
            .map(|largest| Permuter::new(&self.scratch, self.count, largest, each, each));
        let mut inputs = [places.input()?, befores.input()?];
        let mut anchors = Anchors::new(context, self.text)?;
        let mut ranks = ranks.drain(context.stream_buffer()?);
        let name_bytes = names.bytes_each;
        let mut names = names.spool.drain(context.stream_buffer()?);
        let rank_bytes = self.plan.int_bytes(self.count);
        let mut shared_before = None;
        while let Some(anchor) = anchors.next()? {
            let rank = ranks.uint(rank_bytes)?;
            let name = Name(names.uint(name_bytes)?);
            inputs[0].push(rank, anchor.position << 1 | u64::from(anchor.starts_word))?;
            let shared = (!name.is_unique()).then_some(name.smaller() + 1);
            if let Some(before) = shared.and(shared_before) {
                inputs[1].push(rank, before)?;
            }
            shared_before = shared;
        }
        inputs.into_iter().try_for_each(|input| input.finish())?;
        drop((anchors, ranks, names));

        let [mut places, mut befores] = [places, befores].map(Permuter::finish);
        let mut codes = codes.drain(context.stream_buffer()?);
        let mut out = draft.writer(context, pairs, ANCHOR_REACH)?;
        let mut last_before = 0;
        for _ in 0..self.count {
            let place = places.next_value()?;
            let before = befores.next_value()?;
            let code = Code::from_byte(codes.uint(1)? as u8);
            let entry = Entry { position: place >> 1, code, is_key: place & 1 == 1 };
            out.push(entry, before != 0 && before == last_before)?;
            last_before = before;
        }
        out.finish()
    }
}
