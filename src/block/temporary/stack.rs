//! A stack that spills to disk. It moves half its entries at a time, so pushes and pops cost
//! O(1/B) transfers each, however they alternate.

use super::scratch::Scratch;
use crate::block::files::device::Device;
use crate::block::machine::budget::Buffer;
use crate::error::Result;
use bytemuck::Pod;
use std::marker::PhantomData;
use std::sync::Arc;

pub struct SpillStack<T> {
    device: Arc<dyn Device>,
    /// The top entries, with room for two halves.
    buffer: Buffer,
    held: usize,
    /// The entries of a half: as many as the payloads of half the buffer's blocks hold.
    half: usize,
    /// The halves on disk.
    spilled: u64,
    entry: PhantomData<T>,
}

impl<T: Pod> SpillStack<T> {
    pub fn new(scratch: &Scratch) -> Result<SpillStack<T>> {
        let context = scratch.context();
        let device = scratch.device();
        let buffer = context.buffer(2 * context.lone_stream_bytes())?;
        let half = device.capacity(buffer.len() / 2) / size_of::<T>();
        Ok(SpillStack { device, buffer, held: 0, half, spilled: 0, entry: PhantomData })
    }

    #[inline(always)]
    pub fn push(&mut self, entry: T) -> Result<()> {
        if self.held == 2 * self.half {
            self.spill()?;
        }
        self.buffer.typed_mut()[self.held] = entry;
        self.held += 1;
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        let middle = self.buffer.len() / 2;
        let bytes = self.half * size_of::<T>();
        let capacity = self.device.capacity(middle);
        // Writing takes the lower half at the end of its blocks, so the upper makes way.
        self.buffer.copy_within(bytes..2 * bytes, middle);
        self.buffer.copy_within(..bytes, middle - capacity);
        let blocks = middle / self.device.block_size();
        self.device.write_packed(
            self.spilled * capacity as u64,
            &mut self.buffer[..middle],
            blocks,
        )?;
        self.buffer.copy_within(middle..middle + bytes, 0);
        self.spilled += 1;
        self.held = self.half;
        Ok(())
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        let middle = self.buffer.len() / 2;
        self.spilled -= 1;
        self.held = self.half;
        let start = self.spilled * self.device.capacity(middle) as u64;
        self.device.read_packed(start, &mut self.buffer[..middle]).map(drop)
    }

    /// Takes off so many entries, which it must have.
    #[inline(always)]
    pub fn discard(&mut self, mut count: u64) -> Result<()> {
        while count > self.held as u64 {
            count -= self.held as u64;
            self.refill()?;
        }
        self.held -= count as usize;
        Ok(())
    }

    #[inline(always)]
    pub fn top(&mut self) -> Result<Option<&mut T>> {
        if self.held == 0 && self.spilled > 0 {
            self.refill()?;
        }
        Ok(self.held.checked_sub(1).map(|top| &mut self.buffer.typed_mut()[top]))
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Result<Option<T>> {
        let top = self.top()?.copied();
        self.held = self.held.saturating_sub(1);
        Ok(top)
    }
}
