//! Many temporary streams in one file, so that a thousand runs take one descriptor. Threads that
//! write side by side get a few files, since the kernel lets only one at a time write to each.
//!
//! The space is cut into extents. A stream takes them as it grows and gives them back as it is
//! read, so it is only as large as the most data that was alive at once.

use super::sealed::Sealed;
use crate::block::files::counted::CountedFile;
use crate::block::files::device::{Device, cut_at_multiples};
use crate::block::machine::context::Context;
use crate::error::Result;
use crate::parallel::lock;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

const MOST_FILES: usize = 16;

#[derive(Clone)]
pub struct Scratch(Arc<Space>);

struct Space {
    context: Context,
    /// What errors call the file.
    name: Arc<Path>,
    extent_bytes: u64,
    /// They take the extents in turn. Each is made at its first write: a sort that fits in memory
    /// needs no writable folder.
    files: Vec<Mutex<Option<Arc<CountedFile>>>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    free: Vec<u32>,
    extents: u32,
}

impl Scratch {
    /// Space for about `expected_bytes`, which sets the extent size: the lists of extents
    /// stay near a megabyte however large the text.
    pub fn new(context: &Context, expected_bytes: u64) -> Scratch {
        Scratch::shared(context, expected_bytes, 1, u64::MAX)
    }

    /// As [`Scratch::new`], for several `writers` at once. Streams of about `stream_bytes` waste
    /// little of their last extents.
    pub fn shared(
        context: &Context,
        expected_bytes: u64,
        writers: usize,
        stream_bytes: u64,
    ) -> Scratch {
        // A request ends with its extent, so where much is stored they are long, for direct I/O. The passes
        // depend on the space in use, so the size is the same for all back ends.
        let memory = context.memory();
        let short = context.stream_bytes(memory / 256);
        let long = (memory / 64).min(expected_bytes as usize / 256).min(1 << 20);
        let share = if memory >= 32 << 20 { short.max(long) } else { short };
        let request = context.bulk_room(share.min(stream_bytes as usize / 8));
        Scratch(Arc::new(Space {
            context: context.clone(),
            name: context.tmp_dir().join("(temporary file)").into(),
            extent_bytes: (request as u64).max(expected_bytes >> 17).next_power_of_two(),
            files: (0..writers.min(MOST_FILES)).map(|_| Mutex::default()).collect(),
            state: Mutex::default(),
        }))
    }

    pub fn context(&self) -> &Context {
        &self.0.context
    }

    /// A new, empty stream. Dropping it frees its extents.
    pub fn device(&self) -> Arc<dyn Device> {
        let stream = Stream { space: self.0.clone(), extents: Mutex::default() };
        Arc::new(Sealed::new(stream, self.context().new_salt(), self.0.name.clone()))
    }

    /// What its streams hold now.
    pub fn used_bytes(&self) -> u64 {
        let state = lock(&self.0.state);
        (u64::from(state.extents) - state.free.len() as u64) * self.0.extent_bytes
    }

    /// Gives the disk back all but `kept_bytes`, if no stream holds any. Space that stays is faster to
    /// write than new space.
    pub fn shrink_to(&self, kept_bytes: u64) -> Result<()> {
        let Space { extent_bytes, files, state, .. } = &*self.0;
        let state = &mut *lock(state);
        if state.free.len() < state.extents as usize {
            return Ok(());
        }
        *state = State::default();
        let each = kept_bytes / files.len() as u64 / extent_bytes * extent_bytes;
        let made = files.iter().filter_map(|file| lock(file).clone());
        CountedFile::truncate_all(made.filter(|file| file.len() > each), each)
    }
}

impl Space {
    /// An extent's file, and its offset there.
    fn place(&self, extent: u32) -> Result<(Arc<CountedFile>, u64)> {
        let mut slot = lock(&self.files[extent as usize % self.files.len()]);
        let file = match &*slot {
            Some(file) => file.clone(),
            None => slot.insert(Arc::new(CountedFile::temporary(&self.context)?)).clone(),
        };
        Ok((file, (extent as usize / self.files.len()) as u64 * self.extent_bytes))
    }

    fn allocate(&self) -> u32 {
        let mut state = lock(&self.state);
        state.free.pop().unwrap_or_else(|| {
            state.extents += 1;
            state.extents - 1
        })
    }
}

impl Drop for Space {
    fn drop(&mut self) {
        let large =
            self.files.iter().filter_map(|file| lock(file).take()).filter(|file| file.is_large());
        // Closing frees the space too, only more slowly.
        let _ = CountedFile::truncate_all(large, 0);
    }
}

struct Stream {
    space: Arc<Space>,
    extents: Mutex<Vec<u32>>,
}

/// Stands for an extent that has been given back.
const RELEASED: u32 = u32::MAX;

impl Stream {
    /// Cuts a request at extent borders, and gives `transfer` each piece's file, its offset there and
    /// its range of the request.
    fn for_each_piece(
        &self,
        offset: u64,
        len: usize,
        mut transfer: impl FnMut(&CountedFile, u64, Range<usize>) -> Result<()>,
    ) -> Result<()> {
        cut_at_multiples(self.space.extent_bytes, offset, len).try_for_each(|(index, at, piece)| {
            let (file, start) = self.space.place(self.extent(index))?;
            transfer(&file, start + at, piece)
        })
    }

    fn extent(&self, index: usize) -> u32 {
        let list = &mut *lock(&self.extents);
        while list.len() <= index {
            list.push(self.space.allocate());
        }
        list[index]
    }
}

impl Device for Stream {
    fn context(&self) -> &Context {
        &self.space.context
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.for_each_piece(offset, buffer.len(), |file, at, piece| {
            file.read(at, &mut buffer[piece])
        })
    }

    fn write(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.for_each_piece(offset, bytes.len(), |file, at, piece| {
            file.write(at, &mut bytes[piece])
        })
    }

    fn will_read(&self, offset: u64, len: usize) {
        // The read itself will report any error.
        let _ = self.for_each_piece(offset, len, |file, at, piece| {
            file.will_read(at, piece.len());
            Ok(())
        });
    }

    fn release(&self, offsets: Range<u64>) {
        let size = self.space.extent_bytes;
        let list = &mut *lock(&self.extents);
        let inside =
            list.get_mut(offsets.start.div_ceil(size) as usize..(offsets.end / size) as usize);
        // A reader gives its range again as it grows, so only the last extents are new.
        let newly = inside.into_iter().flatten().rev().take_while(|extent| **extent != RELEASED);
        lock(&self.space.state)
            .free
            .extend(newly.map(|extent| std::mem::replace(extent, RELEASED)));
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        let list = lock(&self.extents);
        lock(&self.space.state)
            .free
            .extend(list.iter().rev().filter(|&&extent| extent != RELEASED));
    }
}
