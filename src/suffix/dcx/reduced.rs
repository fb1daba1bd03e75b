//! The reduced text: the sample's names, class by class, as the next level's input.
//!
//! A unique name decides every comparison that reaches it, so it acts as a document's end. A unique
//! name after another is reached by none, and is dropped, except where a thread's part begins.
//!
//! The result of sorting the reduced text is each symbol's *place*: how many suffixes with the
//! same first name are smaller.

use super::{Consumer, Level};
use crate::bits::{array, prefetch};
use crate::block::{Meter, Regions, Spool, Writer};
use crate::error::Result;
use crate::parallel;
use crate::sort::{Item, Keys, Permuted, Permuter, radix_sort};
use crate::suffix::name::Name;
use crate::suffix::sais;
use crate::text::{Text, Window};
use std::ops::Range;

pub struct Reduced {
    /// The symbols, with the index of each piece's first.
    pieces: Vec<(u64, Spool)>,
    len: u64,
    pub name_bytes: usize,
    pub parts: Vec<ReducedPart>,
}

/// The consecutive samples that one thread has reduced.
pub struct ReducedPart {
    pub samples: Range<u64>,
    /// For each class, the symbols that came of them.
    pub symbols: Vec<Range<u64>>,
}

/// Whether a name is in the reduced text.
#[inline(always)]
pub fn is_kept(name: Name, follows_unique: bool) -> bool {
    !(name.is_unique() & follows_unique)
}

/// Writes out the names of all `count` samples in text order, and the reduced text.
pub fn reduce(
    level: &Level,
    classes: usize,
    count: u64,
    names: Permuter,
) -> Result<(Spool, Reduced)> {
    let name_bytes = level.plan.int_bytes(Name::largest(count).0);
    let device = level.scratch.device();
    let all = Regions::new(device.clone(), count * name_bytes as u64);
    let mut reduced = Reduced { pieces: Vec::new(), len: 0, name_bytes, parts: Vec::new() };
    let kept = parallel::each(names.split(level.memory.workers), |names| {
        Ok((names.keys(), reduce_part(level, classes, name_bytes, names, &all)?))
    })?;
    let new_part = |(samples, _): &(Range<u64>, _)| ReducedPart {
        samples: samples.clone(),
        symbols: Vec::new(),
    };
    reduced.parts = kept.iter().map(new_part).collect();
    for class in 0..classes {
        for (part, (_, pieces)) in reduced.parts.iter_mut().zip(&kept) {
            let first = reduced.len;
            reduced.len += pieces[class].len() / name_bytes as u64;
            reduced.pieces.push((first, pieces[class].clone()));
            part.symbols.push(first..reduced.len);
        }
    }
    Ok((Spool::new(device, count * name_bytes as u64), reduced))
}

/// The result is each class's piece of the reduced text.
fn reduce_part(
    level: &Level,
    classes: usize,
    name_bytes: usize,
    mut names: Permuted,
    all: &Regions,
) -> Result<Vec<Spool>> {
    let samples = names.keys();
    let bytes = samples.start * name_bytes as u64..samples.end * name_bytes as u64;
    let mut all = all.writer(bytes, level.context.buffer(level.memory.stream)?);
    let buffers = level.context.stream_buffers(classes, level.memory.class_streams)?;
    let new_piece = |buffer| (Writer::new(level.scratch.device(), buffer), false);
    let mut pieces: Vec<_> = buffers.into_iter().map(new_piece).collect();
    let mut class = (samples.start % classes as u64) as usize;
    while let Some((_, slots)) = names.next_page()? {
        for slot in slots {
            let name = Name(slot.get().unwrap_or_default());
            all.uint(name.0, name_bytes)?;
            let (kept, follows_unique) = &mut pieces[class];
            // A width of 0 writes nothing, and spares a branch on the data.
            let width = name_bytes * usize::from(is_kept(name, *follows_unique));
            kept.uint((name.0 << (64 - 8 * name_bytes)).swap_bytes(), width)?;
            *follows_unique = name.is_unique();
            class = if class + 1 == classes { 0 } else { class + 1 };
        }
    }
    all.finish()?;
    pieces.into_iter().map(|(kept, _)| kept.finish()).collect()
}

impl Text for Reduced {
    fn len(&self) -> u64 {
        self.len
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
        let holder = self.pieces.partition_point(|&(first, _)| first <= start).saturating_sub(1);
        let mut done = 0;
        for (first, piece) in &self.pieces[holder..] {
            let offset = start.saturating_sub(*first) * width as u64;
            let len = (symbols.len() - done).min((piece.len() - offset) as usize);
            piece.read_at(offset, &mut symbols[done..done + len], staging)?;
            done += len;
        }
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
            level.memory.merging.consumer,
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
        let width = self.place_bytes(level);
        let device = level.scratch.device();
        let array = Regions::new(device.clone(), self.len * width as u64);
        parallel::each(places.split(level.memory.workers), |mut places| {
            let bytes = places.keys().start * width as u64..places.keys().end * width as u64;
            let mut out = array.writer(bytes, context.buffer(level.memory.stream)?);
            while let Some((_, slots)) = places.next_page()? {
                slots.iter().try_for_each(|slot| out.uint(slot.get().unwrap_or(0), width))?;
            }
            out.finish()
        })?;
        Ok(Spool::new(device, self.len * width as u64))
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
