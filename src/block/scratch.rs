//! Many temporary streams in one file, so that a thousand runs take one descriptor.
//!
//! The file is cut into extents. A stream takes them as it grows and gives them back as it is
//! read, so the file is only as large as the most data that was alive at once.

use super::context::Context;
use super::device::Device;
use super::file::CountedFile;
use super::sealed::Sealed;
use crate::error::Result;
use crate::parallel::lock;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

#[derive(Clone)]
pub struct Scratch(Arc<Space>);

struct Space {
    context: Context,
    /// What errors call the file.
    name: Arc<Path>,
    extent_bytes: u64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Made at the first write: a sort that fits in memory needs no writable folder.
    file: Option<Arc<CountedFile>>,
    free: Vec<u32>,
    extents: u32,
}

impl Scratch {
    /// Space for about `expected_bytes`, which sets the extent size: the lists of extents
    /// stay near a megabyte however large the text.
    pub fn new(context: &Context, expected_bytes: u64) -> Scratch {
        let request = context.stream_bytes(context.memory() / 256) as u64;
        let extent_bytes = request.max(expected_bytes >> 17).next_power_of_two();
        let name = context.tmp_dir().join("(temporary file)").into();
        Scratch(Arc::new(Space {
            context: context.clone(),
            name,
            extent_bytes,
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
}

impl Space {
    fn file(&self) -> Result<Arc<CountedFile>> {
        let mut state = lock(&self.state);
        match &state.file {
            Some(file) => Ok(file.clone()),
            None => Ok(state.file.insert(Arc::new(CountedFile::temporary(&self.context)?)).clone()),
        }
    }

    fn allocate(&self) -> u32 {
        let mut state = lock(&self.state);
        state.free.pop().unwrap_or_else(|| {
            state.extents += 1;
            state.extents - 1
        })
    }
}

struct Stream {
    space: Arc<Space>,
    extents: Mutex<Extents>,
}

#[derive(Default)]
struct Extents {
    list: Vec<u32>,
    released: usize,
}

impl Stream {
    /// Cuts a request at extent borders: the place in the file, and the range of the request.
    fn pieces(&self, offset: u64, len: usize) -> impl Iterator<Item = (u64, Range<usize>)> {
        let size = self.space.extent_bytes;
        let mut done = 0;
        std::iter::from_fn(move || {
            let at = offset + done as u64;
            let piece = done..len.min(done + (size - at % size) as usize);
            done = piece.end;
            (!piece.is_empty())
                .then(|| (self.extent((at / size) as usize) * size + at % size, piece))
        })
    }

    fn extent(&self, index: usize) -> u64 {
        let list = &mut lock(&self.extents).list;
        while list.len() <= index {
            list.push(self.space.allocate());
        }
        u64::from(list[index])
    }
}

impl Device for Stream {
    fn block_size(&self) -> usize {
        self.space.context.block_size()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let file = self.space.file()?;
        self.pieces(offset, buffer.len())
            .try_for_each(|(at, piece)| file.read(at, &mut buffer[piece]))
    }

    fn write(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let file = self.space.file()?;
        self.pieces(offset, bytes.len())
            .try_for_each(|(at, piece)| file.write(at, &mut bytes[piece]))
    }

    fn will_read(&self, offset: u64, len: usize) {
        if let Ok(file) = self.space.file() {
            self.pieces(offset, len).for_each(|(at, piece)| file.will_read(at, piece.len()));
        }
    }

    fn release_before(&self, offset: u64) {
        let extents = &mut *lock(&self.extents);
        let end = (offset / self.space.extent_bytes).min(extents.list.len() as u64) as usize;
        if end > extents.released {
            lock(&self.space.state).free.extend(extents.list[extents.released..end].iter().rev());
            extents.released = end;
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.release_before(u64::MAX);
    }
}
