//! Sorting strings of any length: in memory by the radix sort, and beyond it through runs.
//!
//! A merge holds the current string of each run, so long strings narrow it.

use super::item::Item;
use super::radix::{Keys, radix_sort};
use super::run::key_word;
use crate::bits::{load_uint, prefetch};
use crate::block::{Buffer, Reader, Scratch, Spool, Writer};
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

pub struct StringSorter {
    scratch: Scratch,
    memory: usize,
    arena: Arena,
    filled: usize,
    items: Buffer,
    count: usize,
    longest: usize,
    runs: VecDeque<Spool>,
}

impl StringSorter {
    /// It holds `memory` and a stream buffer. Strings must be shorter than 4 GiB.
    pub fn new(scratch: &Scratch, memory: usize) -> Result<StringSorter> {
        let context = scratch.context();
        let memory = memory.min(u32::MAX as usize);
        let arena = Arena(context.buffer(memory / 4 * 3)?);
        let items = context.buffer(memory / 4)?;
        Ok(StringSorter {
            scratch: scratch.clone(),
            memory,
            arena,
            filled: 0,
            items,
            count: 0,
            longest: 0,
            runs: VecDeque::new(),
        })
    }

    pub fn push(&mut self, string: &[u8]) -> Result<()> {
        let needed = LENGTH_BYTES + string.len() + STRING_SLACK;
        self.longest = self.longest.max(string.len());
        if needed > self.arena.0.len() {
            return write_run(&self.scratch, |write| write(string))
                .map(|run| self.runs.push_back(run));
        }
        if self.filled + needed > self.arena.0.len()
            || self.count == self.items.typed::<Item>().len()
        {
            self.spill()?;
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
            .map(|run| self.runs.push_back(run))
    }

    /// Gives `visit` the strings in order.
    pub fn finish(mut self, visit: Visit) -> Result<()> {
        if self.runs.is_empty() {
            return self.empty_in_order(visit);
        }
        self.spill()?;
        let StringSorter { scratch, memory, longest, mut runs, arena, items, .. } = self;
        drop((arena, items));
        let fan_in = scratch.context().fan(memory / 2).min(memory / 2 / (longest + 1)).max(2);
        while runs.len() > fan_in {
            let merged = write_run(&scratch, |write| {
                merge(&scratch, runs.drain(..fan_in).collect(), memory, write)
            })?;
            runs.push_back(merged);
        }
        merge(&scratch, runs.into(), memory, visit)
    }
}

type Visit<'v> = &'v mut dyn FnMut(&[u8]) -> Result<()>;

fn write_run(scratch: &Scratch, fill: impl FnOnce(Visit) -> Result<()>) -> Result<Spool> {
    let mut out = Writer::new(scratch.device(), scratch.context().stream_buffer()?);
    fill(&mut |string| {
        out.uint(string.len() as u64, LENGTH_BYTES).and_then(|()| out.write(string))
    })?;
    out.finish()
}

/// Half of `memory` is for the buffers, and half for the current strings.
fn merge(scratch: &Scratch, runs: Vec<Spool>, memory: usize, visit: Visit) -> Result<()> {
    let buffers = scratch.context().stream_buffers(runs.len(), memory / 2)?;
    let _strings = scratch.context().lease(memory / 2)?;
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
