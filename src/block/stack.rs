//! A stack that spills to disk. It moves half its buffer at a time, so pushes and pops cost
//! O(1/B) transfers each, however they alternate.

use super::budget::Buffer;
use super::file::Device;
use super::scratch::Scratch;
use crate::error::Result;
use bytemuck::Pod;
use std::marker::PhantomData;
use std::sync::Arc;

/// The size of `T` must divide the block size.
pub struct SpillStack<T> {
    device: Arc<dyn Device>,
    buffer: Buffer,
    /// The entries in the buffer, and the bytes on disk below them.
    held: usize,
    spilled: u64,
    entry: PhantomData<T>,
}

impl<T: Pod> SpillStack<T> {
    pub fn new(scratch: &Scratch) -> Result<SpillStack<T>> {
        const { assert!(512 % size_of::<T>() == 0) };
        let context = scratch.context();
        let buffer = context.buffer(2 * context.stream_bytes(context.memory() / 64))?;
        Ok(SpillStack { device: scratch.device(), buffer, held: 0, spilled: 0, entry: PhantomData })
    }

    #[inline]
    pub fn push(&mut self, entry: T) -> Result<()> {
        if self.held * size_of::<T>() == self.buffer.len() {
            let half = self.buffer.len() / 2;
            self.device.write(self.spilled, &self.buffer[..half])?;
            self.buffer.copy_within(half.., 0);
            (self.spilled, self.held) = (self.spilled + half as u64, self.held / 2);
        }
        self.buffer.typed_mut()[self.held] = entry;
        self.held += 1;
        Ok(())
    }

    #[inline]
    pub fn top(&mut self) -> Result<Option<&mut T>> {
        if self.held == 0 && self.spilled > 0 {
            let half = self.buffer.len() / 2;
            (self.spilled, self.held) = (self.spilled - half as u64, half / size_of::<T>());
            self.device.read(self.spilled, &mut self.buffer[..half])?;
        }
        Ok(self.held.checked_sub(1).map(|top| &mut self.buffer.typed_mut()[top]))
    }

    #[inline]
    pub fn pop(&mut self) -> Result<Option<T>> {
        let top = self.top()?.copied();
        self.held = self.held.saturating_sub(1);
        Ok(top)
    }
}
