//! One array that several threads write at once, each its own range of bytes.
//!
//! A range rarely ends on a block border. The blocks that two ranges share wait in memory
//! until both have given their part, so every block is written once.

use super::budget::Buffer;
use super::context::Context;
use super::device::Device;
use super::stream::Writer;
use crate::error::Result;
use crate::parallel::lock;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

pub struct Regions(Arc<Shared>);

struct Shared {
    device: Arc<dyn Device>,
    /// The array's length.
    end: u64,
    /// By the first byte of the array that it holds: a shared block, and how many of its bytes have arrived.
    seams: Mutex<BTreeMap<u64, (Vec<u8>, u64)>>,
}

impl Regions {
    /// An array of `end` bytes. It is whole when writers that cover it have finished.
    pub fn new(device: Arc<dyn Device>, end: u64) -> Regions {
        Regions(Arc::new(Shared { device, end, seams: Mutex::default() }))
    }

    /// Declares that the device has the bytes before `start` already. `block` is work space.
    pub fn continue_at(&self, start: u64, mut block: Buffer) -> Result<()> {
        let device = &self.0.device;
        let written = start % device.payload_bytes() as u64;
        if written > 0 {
            device.read(device.offset_of(start), &mut block)?;
            block[written as usize..].fill(0);
            lock(&self.0.seams).insert(start - written, (block.to_vec(), written));
        }
        Ok(())
    }

    /// Writes the shared blocks as far as they are known, so that a sync covers all finished ranges.
    pub fn write_open_blocks(&self) -> Result<()> {
        let device = &self.0.device;
        lock(&self.0.seams)
            .iter_mut()
            .try_for_each(|(&first, (block, _))| device.write(device.offset_of(first), block))
    }

    /// A writer for exactly the bytes of `range`.
    pub fn writer(&self, range: Range<u64>, buffer: Buffer) -> Writer {
        Writer::at(
            Arc::new(Region { shared: self.0.clone(), range: range.clone() }),
            range.start,
            buffer,
        )
    }
}

struct Region {
    shared: Arc<Shared>,
    range: Range<u64>,
}

impl Region {
    /// Adds this region's part of the block that starts with byte `first` of the array.
    fn join_seam(&self, first: u64, block: &[u8]) -> Result<()> {
        let device = &self.shared.device;
        let block_end = self.shared.end.min(first + device.payload_bytes() as u64);
        let own_bytes = self.range.end.min(block_end) - self.range.start.max(first);
        if own_bytes == 0 {
            return Ok(());
        }
        let mut seams = lock(&self.shared.seams);
        let (joined, arrived) = seams.entry(first).or_insert_with(|| (vec![0; block.len()], 0));
        // A writer leaves zeros outside its range.
        joined.iter_mut().zip(block).for_each(|(joined, byte)| *joined |= byte);
        *arrived += own_bytes;
        if *arrived == block_end - first {
            device.write(device.offset_of(first), joined)?;
            seams.remove(&first);
        }
        Ok(())
    }
}

impl Device for Region {
    fn context(&self) -> &Context {
        self.shared.device.context()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.shared.device.read(offset, buffer)
    }

    fn payload_bytes(&self) -> usize {
        self.shared.device.payload_bytes()
    }

    fn write(&self, offset: u64, mut blocks: &mut [u8]) -> Result<()> {
        let device = &self.shared.device;
        let size = self.block_size();
        let payload = self.payload_bytes() as u64;
        let mut first = offset / size as u64 * payload;
        if first < self.range.start {
            self.join_seam(first, &blocks[..size])?;
            (first, blocks) = (first + payload, &mut blocks[size..]);
        }
        let end = first + device.capacity(blocks.len()) as u64;
        if !blocks.is_empty() && end > self.range.end {
            let whole = blocks.len() - size;
            self.join_seam(end - payload, &blocks[whole..])?;
            blocks = &mut blocks[..whole];
        }
        if blocks.is_empty() { Ok(()) } else { device.write(device.offset_of(first), blocks) }
    }

    fn will_read(&self, _offset: u64, _len: usize) {}
}
