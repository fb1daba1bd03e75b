//! The reduced text: the sample's names, as the next level's input.
//!
//! A unique name decides every comparison that reaches it, so it acts as a document's end. A unique
//! name after another is reached by none, and is dropped.
//!
//! The result of sorting the reduced text is each symbol's *place*: how many suffixes with the
//! same first name are smaller.

use super::{Consumer, Level};
use crate::bits::{array, prefetch};
use crate::block::{Meter, Spool, Writer};
use crate::error::Result;
use crate::sort::{Item, Keys, Permuted, Permuter, radix_sort};
use crate::suffix::name::Name;
use crate::suffix::sais;
use crate::text::{Text, Window};

pub struct Reduced {
    symbols: Spool,
    pub name_bytes: usize,
    /// For each sample class, the index of its first symbol.
    pub class_starts: Vec<u64>,
}

/// Whether a name is in the reduced text.
#[inline(always)]
pub fn is_kept(name: Name, follows_unique: bool) -> bool {
    !(name.is_unique() & follows_unique)
}

/// Writes out all names, and the reduced text.
pub fn reduce(
    level: &Level,
    sample_starts: &[u64],
    mut names: Permuted,
) -> Result<(Spool, Reduced)> {
    let classes = sample_starts.len() - 1;
    let name_bytes = level.plan.int_bytes(Name::largest(sample_starts[classes]).0);
    let writer =
        || level.context.stream_buffer().map(|buffer| Writer::new(level.scratch.device(), buffer));
    let mut all = writer()?;
    let mut kept = writer()?;

    let mut class_starts = Vec::new();
    let mut kept_count = 0;
    let mut follows_unique = true;
    while let Some((first, slots)) = names.next_page()? {
        for (index, slot) in (first..).zip(slots) {
            while sample_starts[class_starts.len()] == index {
                class_starts.push(kept_count);
            }
            let name = Name(slot.get().unwrap_or_default());
            all.uint(name.0, name_bytes)?;
            if is_kept(name, follows_unique) {
                kept.uint((name.0 << (64 - 8 * name_bytes)).swap_bytes(), name_bytes)?;
                kept_count += 1;
            }
            follows_unique = name.is_unique();
        }
    }
    class_starts.resize(classes, kept_count);
    Ok((all.finish()?, Reduced { symbols: kept.finish()?, name_bytes, class_starts }))
}

impl Text for Reduced {
    fn len(&self) -> u64 {
        self.symbols.len() / self.name_bytes as u64
    }

    fn symbol_bytes(&self) -> usize {
        self.name_bytes
    }

    fn documents(&self) -> u64 {
        self.len()
    }

    fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()> {
        let width = self.name_bytes;
        self.symbols.read_at(start * width as u64, symbols, staging)?;
        for (bits, eight) in ends.iter_mut().zip(symbols.chunks(8 * width)) {
            let unique = eight.chunks_exact(width).map(|name| name[width - 1] & 1);
            *bits = unique.enumerate().fold(0, |bits, (index, bit)| bits | bit << index);
        }
        Ok(())
    }
}

impl Reduced {
    /// The places, in the order of the reduced text, from a `sort` of its suffixes.
    pub fn places_from(
        &self,
        level: &Level,
        sort: impl FnOnce(Consumer) -> Result<()>,
    ) -> Result<Spool> {
        let context = level.context;
        let places = Permuter::new(
            &level.scratch,
            self.len(),
            self.len(),
            level.memory.consumer,
            level.memory.permuted,
        );
        sort(&|part| {
            let layout = part.layout;
            let mut out = places.input()?;
            let mut current = None;
            let mut place = 0;
            part.for_each(|record, _| {
                let name = Some(first_name(&record.key, self.name_bytes));
                place = if name == std::mem::replace(&mut current, name) { place + 1 } else { 0 };
                if place > 0 { out.push(layout.position(record), place) } else { Ok(()) }
            })?;
            out.finish()
        })?;
        let mut places = places.finish();
        let width = self.place_bytes(level);
        let mut out = Writer::new(level.scratch.device(), context.stream_buffer()?);
        while let Some((_, slots)) = places.next_page()? {
            slots.iter().try_for_each(|slot| out.uint(slot.get().unwrap_or(0), width))?;
        }
        out.finish()
    }

    pub fn place_bytes(&self, level: &Level) -> usize {
        level.plan.int_bytes(self.len())
    }

    pub fn fits_in_memory(&self, level: &Level) -> bool {
        let len = self.len() as usize;
        let needed = Window::bytes(len, self.name_bytes.max(4)) + len * size_of::<Item>();
        self.len() <= sais::MAX_LEN / 2 && needed <= level.memory.last_level
    }

    /// The places, where the recursion ends.
    pub fn places_in_memory(&self, level: &Level, meter: Meter) -> Result<Spool> {
        let context = level.context;
        let len = self.len() as usize;
        let mut work = context.buffer(len * size_of::<Item>())?;

        // Renumber the names densely, each as the number of smaller symbols.
        let items = work.typed_mut::<Item>();
        items.iter_mut().enumerate().for_each(|(index, item)| *item = index as Item);
        radix_sort(
            items,
            &Symbols { window: Window::whole(context, self)?, width: self.name_bytes },
        );
        let mut dense = context.buffer(len * size_of::<u32>())?;
        let dense = dense.typed_mut::<u32>();
        let mut smaller = 0;
        for equal in items.chunk_by(|a, b| a >> 32 == b >> 32) {
            equal.iter().for_each(|&item| dense[item as u32 as usize] = smaller);
            smaller += equal.len() as u32;
        }

        sais::integers(dense, work.typed_mut())?;
        for (rank, &index) in work.typed::<u32>()[..len].iter().enumerate() {
            dense[index as usize] = rank as u32 - dense[index as usize];
        }
        let mut out = Writer::new(level.scratch.device(), context.stream_buffer()?);
        dense.iter().try_for_each(|&place| out.uint(place.into(), self.place_bytes(level)))?;
        context.advance(meter);
        out.finish()
    }
}

#[inline(always)]
fn first_name(symbols: &[u8], width: usize) -> u64 {
    u64::from_be_bytes(array(symbols, 0)) >> (64 - 8 * width)
}

/// Single names as sort keys.
struct Symbols {
    window: Window,
    width: usize,
}

impl Keys for Symbols {
    fn key_len(&self) -> usize {
        self.width
    }

    fn word(&self, handle: u32, _offset: usize) -> u128 {
        u128::from(first_name(&self.window.symbols()[handle as usize * self.width..], self.width))
            << 64
    }

    fn prefetch(&self, handle: u32, _offset: usize) {
        prefetch(self.window.symbols(), handle as usize * self.width);
    }
}
