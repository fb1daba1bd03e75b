//! One array that several threads write at once, each its own range of bytes.
//!
//! A range rarely ends on a block border. The blocks that two ranges share wait in memory
//! until both have given their part, so every block is written once.

use super::budget::Buffer;
use super::file::Device;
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
    /// By offset: a shared block, and how many of its bytes have arrived.
    seams: Mutex<BTreeMap<u64, (Vec<u8>, u64)>>,
}

impl Regions {
    /// An array of `end` bytes. It is whole when writers that cover it have finished.
    pub fn new(device: Arc<dyn Device>, end: u64) -> Regions {
        Regions(Arc::new(Shared { device, end, seams: Mutex::default() }))
    }

    /// Declares that the device has the bytes before `start` already. `block` is work space.
    pub fn continue_at(&self, start: u64, mut block: Buffer) -> Result<()> {
        let written = start % block.len() as u64;
        if written > 0 {
            self.0.device.read(start - written, &mut block)?;
            block[written as usize..].fill(0);
            lock(&self.0.seams).insert(start - written, (block.to_vec(), written));
        }
        Ok(())
    }

    /// Writes the shared blocks as far as they are known, so that a sync covers all finished ranges.
    pub fn write_open_blocks(&self) -> Result<()> {
        lock(&self.0.seams)
            .iter()
            .try_for_each(|(&offset, (block, _))| self.0.device.write(offset, block))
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
    fn join_seam(&self, offset: u64, block: &[u8]) -> Result<()> {
        let block_end = self.shared.end.min(offset + block.len() as u64);
        let own_bytes = self.range.end.min(block_end) - self.range.start.max(offset);
        if own_bytes == 0 {
            return Ok(());
        }
        let mut seams = lock(&self.shared.seams);
        let (joined, arrived) = seams.entry(offset).or_insert_with(|| (vec![0; block.len()], 0));
        // A writer leaves zeros outside its range.
        joined.iter_mut().zip(block).for_each(|(joined, byte)| *joined |= byte);
        *arrived += own_bytes;
        if *arrived == block_end - offset {
            self.shared.device.write(offset, joined)?;
            seams.remove(&offset);
        }
        Ok(())
    }
}

impl Device for Region {
    fn block_size(&self) -> usize {
        self.shared.device.block_size()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.shared.device.read(offset, buffer)
    }

    fn write(&self, mut offset: u64, mut bytes: &[u8]) -> Result<()> {
        let block = self.block_size();
        if offset < self.range.start {
            self.join_seam(offset, &bytes[..block])?;
            (offset, bytes) = (offset + block as u64, &bytes[block..]);
        }
        if !bytes.is_empty() && offset + bytes.len() as u64 > self.range.end {
            let whole = bytes.len() - block;
            self.join_seam(offset + whole as u64, &bytes[whole..])?;
            bytes = &bytes[..whole];
        }
        if bytes.is_empty() { Ok(()) } else { self.shared.device.write(offset, bytes) }
    }

    fn will_read(&self, _offset: u64, _len: usize) {}
}
