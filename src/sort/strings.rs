//! Sorting strings of any length: in memory by the radix sort, and beyond it through runs.
//!
//! A merge holds the current string of each run, so long strings narrow it. Runs are merged as soon as there are
//! more of one size than a merge takes, so their list grows only with the logarithm of the input.

use super::item::Item;
use super::radix::{Keys, radix_sort};
use super::run::key_word;
use crate::bits::{load_uint, prefetch};
use crate::block::{Buffer, Reader, Scratch, Spool, Writer, divide};
use crate::error::Result;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// The bytes that must be readable behind a string.
pub const STRING_SLACK: usize = 64;
const LENGTH_BYTES: usize = 4;

/// Strings in memory, found by handle.
pub trait Strings: Sync {
    /// The bytes from a string's start on, at least [`STRING_SLACK`] more than it has, and its length.
    fn padded(&self, handle: u32) -> (&[u8], usize);

    /// A hint that [`Strings::padded`] will soon be asked for this handle.
    fn prefetch_place(&self, _handle: u32) {}

    fn string(&self, handle: u32) -> &[u8] {
        let (bytes, len) = self.padded(handle);
        &bytes[..len]
    }
}

/// Sorts items, of which only the handles need be set, by their strings.
pub fn sort_strings(items: &mut [Item], strings: &impl Strings) {
    radix_sort(items, &ByString(strings));
}

struct ByString<'s, S>(&'s S);

impl<S: Strings> Keys for ByString<'_, S> {
    fn key_len(&self) -> usize {
        24
    }

    fn word(&self, handle: u32, offset: usize) -> u128 {
        let (bytes, len) = self.0.padded(handle);
        key_word(bytes, len.max(offset), offset)
    }

    fn prefetch(&self, handle: u32, offset: usize) {
        prefetch(self.0.padded(handle).0, offset);
    }

    fn break_tie(&self, items: &mut [Item]) {
        items.sort_unstable_by_key(|&item| self.0.string(item as u32));
    }
}

/// Strings one after another, each after its length. A handle is an offset.
struct Arena(Buffer);

impl Strings for Arena {
    #[inline]
    fn padded(&self, handle: u32) -> (&[u8], usize) {
        let at = handle as usize;
        (&self.0[at + LENGTH_BYTES..], load_uint(&self.0, at, LENGTH_BYTES) as usize)
    }
}

/// A sorter has its memory for filling and for merging in turn.
#[derive(Clone, Copy, Default)]
struct Division {
    /// While it is filled: the strings, and the items that sort them.
    arena: usize,
    items: usize,
    /// In a merge: the buffers of the runs, and their current strings.
    buffers: usize,
    heads: usize,
}

impl Division {
    fn of(memory: usize) -> Division {
        let [arena, items] = divide(memory, [(3, 4), (1, 4)]);
        let [buffers, heads] = divide(memory, [(1, 2), (1, 2)]);
        Division { arena, items, buffers, heads }
    }
}

pub struct StringSorter {
    scratch: Scratch,
    memory: Division,
    arena: Arena,
    filled: usize,
    items: Buffer,
    count: usize,
    longest: usize,
    /// By the number of merges that their strings have been through.
    runs: Vec<VecDeque<Spool>>,
}

impl StringSorter {
    /// It holds `memory` and a stream buffer. Strings must be shorter than 4 GiB.
    pub fn new(scratch: &Scratch, memory: usize) -> Result<StringSorter> {
        let memory = Division::of(memory.min(u32::MAX as usize));
        let (arena, items) = buffers(scratch, memory)?;
        Ok(StringSorter {
            scratch: scratch.clone(),
            memory,
            arena,
            filled: 0,
            items,
            count: 0,
            longest: 0,
            runs: vec![VecDeque::new()],
        })
    }

    pub fn push(&mut self, string: &[u8]) -> Result<()> {
        let needed = LENGTH_BYTES + string.len() + STRING_SLACK;
        self.longest = self.longest.max(string.len());
        if needed > self.arena.0.len() {
            self.runs[0].push_back(write_run(&self.scratch, |write| write(string))?);
            return self.merge_full_levels();
        }
        if self.filled + needed > self.arena.0.len()
            || self.count == self.items.typed::<Item>().len()
        {
            self.spill()?;
            self.merge_full_levels()?;
        }
        let (length, bytes) = self.arena.0[self.filled..].split_at_mut(LENGTH_BYTES);
        length.copy_from_slice(&(string.len() as u32).to_le_bytes());
        bytes[..string.len()].copy_from_slice(string);
        self.items.typed_mut()[self.count] = self.filled as Item;
        (self.filled, self.count) = (self.filled + LENGTH_BYTES + string.len(), self.count + 1);
        Ok(())
    }

    fn empty_in_order(&mut self, visit: Visit) -> Result<()> {
        let items = &mut self.items.typed_mut()[..std::mem::take(&mut self.count)];
        self.filled = 0;
        sort_strings(items, &self.arena);
        items.iter().try_for_each(|&item| visit(self.arena.string(item as u32)))
    }

    fn spill(&mut self) -> Result<()> {
        write_run(&self.scratch.clone(), |write| self.empty_in_order(write))
            .map(|run| self.runs[0].push_back(run))
    }

    fn fan_in(&self) -> usize {
        let Division { buffers, heads, .. } = self.memory;
        self.scratch.context().fan(buffers).min(heads / (self.longest + 1)).max(2)
    }

    fn merge_full_levels(&mut self) -> Result<()> {
        let fan_in = self.fan_in();
        if self.runs[0].len() <= fan_in {
            return Ok(());
        }
        if self.count > 0 {
            self.spill()?;
        }
        // A merge needs their memory.
        (self.arena, self.items) = buffers(&self.scratch, Division::default())?;
        while let Some(level) = self.runs.iter().position(|runs| runs.len() > fan_in) {
            let merged = merge_first(&self.scratch, &mut self.runs[level], fan_in, self.memory)?;
            self.runs.resize_with(self.runs.len().max(level + 2), VecDeque::new);
            self.runs[level + 1].push_back(merged);
        }
        (self.arena, self.items) = buffers(&self.scratch, self.memory)?;
        Ok(())
    }

    /// Gives `visit` the strings in order.
    pub fn finish(mut self, visit: Visit) -> Result<()> {
        if self.runs.iter().all(VecDeque::is_empty) {
            return self.empty_in_order(visit);
        }
        self.spill()?;
        let fan_in = self.fan_in();
        let StringSorter { scratch, memory, runs, arena, items, .. } = self;
        drop((arena, items));
        let mut runs = VecDeque::from_iter(runs.into_iter().flatten());
        while runs.len() > fan_in {
            let merged = merge_first(&scratch, &mut runs, fan_in, memory)?;
            runs.push_back(merged);
        }
        merge(&scratch, runs.into(), memory, visit)
    }
}

type Visit<'v> = &'v mut dyn FnMut(&[u8]) -> Result<()>;

fn buffers(scratch: &Scratch, memory: Division) -> Result<(Arena, Buffer)> {
    let context = scratch.context();
    Ok((Arena(context.buffer(memory.arena)?), context.buffer(memory.items)?))
}

fn merge_first(
    scratch: &Scratch,
    runs: &mut VecDeque<Spool>,
    count: usize,
    memory: Division,
) -> Result<Spool> {
    write_run(scratch, |write| merge(scratch, runs.drain(..count).collect(), memory, write))
}

fn write_run(scratch: &Scratch, fill: impl FnOnce(Visit) -> Result<()>) -> Result<Spool> {
    let mut out = Writer::new(scratch.device(), scratch.context().stream_buffer()?);
    fill(&mut |string| {
        out.uint(string.len() as u64, LENGTH_BYTES).and_then(|()| out.write(string))
    })?;
    out.finish()
}

fn merge(scratch: &Scratch, runs: Vec<Spool>, memory: Division, visit: Visit) -> Result<()> {
    let buffers = scratch.context().stream_buffers(runs.len(), memory.buffers)?;
    let _strings = scratch.context().lease(memory.heads)?;
    let mut readers: Vec<Reader> =
        runs.into_iter().zip(buffers).map(|(run, buffer)| run.drain(buffer)).collect();
    let runs_len = readers.len();
    let mut heads = BinaryHeap::new();
    let mut advance = |mut string: Vec<u8>, run: usize, heads: &mut BinaryHeap<_>| -> Result<()> {
        if !readers[run].is_finished() {
            string.resize(readers[run].uint(LENGTH_BYTES)? as usize, 0);
            readers[run].read(&mut string)?;
            heads.push(Reverse((string, run)));
        }
        Ok(())
    };
    (0..runs_len).try_for_each(|run| advance(Vec::new(), run, &mut heads))?;
    while let Some(Reverse((string, run))) = heads.pop() {
        visit(&string)?;
        advance(string, run, &mut heads)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::Context;

    #[test]
    fn many_runs_are_sorted_with_few_held() {
        let mut random = fastrand::Rng::with_seed(1);
        for longest in [40, 1000, 8000] {
            let (context, _folder) = Context::tiny(64 << 10, 512);
            let mut sorter = StringSorter::new(&Scratch::new(&context, 0), 8 << 10).unwrap();
            let mut strings = Vec::new();
            for _ in 0..1_000_000 / (longest + 100) {
                let len = random.usize(..longest);
                let string = Vec::from_iter((0..len).map(|_| random.u8(..3)));
                sorter.push(&string).unwrap();
                strings.push(string);
                assert!(sorter.runs.iter().flatten().count() <= 24, "{longest}");
            }
            assert!(sorter.runs.len() > 1, "{longest}");
            let mut sorted = Vec::new();
            let mut keep = |string: &[u8]| {
                sorted.push(string.to_vec());
                Ok(())
            };
            sorter.finish(&mut keep).unwrap();
            strings.sort();
            assert!(sorted == strings, "{longest}");
        }
    }
}
