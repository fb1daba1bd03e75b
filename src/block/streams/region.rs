//! One array that several threads write at once, each its own range of bytes or of bits.
//!
//! A range rarely ends on a block border. The blocks that two ranges share wait in memory
//! until both have given their part, so every block is written once.

use super::stream::Writer;
use crate::block::files::device::Device;
use crate::block::machine::budget::Buffer;
use crate::block::machine::context::Context;
use crate::error::Result;
use crate::parallel::lock;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

pub struct Regions(Arc<Shared>);

struct Shared {
    device: Arc<dyn Device>,
    /// The array's length in bits.
    end: u64,
    /// By the first byte of the array that it holds: a shared block, and how many of its bits have arrived.
    seams: Mutex<BTreeMap<u64, (Vec<u8>, u64)>>,
}

impl Regions {
    /// An array of `end` bytes. It is whole when writers that cover it have finished.
    pub fn new(device: Arc<dyn Device>, end: u64) -> Regions {
        Regions::of_bits(device, 8 * end)
    }

    /// An array of `end` bits, the least significant of a byte first.
    pub fn of_bits(device: Arc<dyn Device>, end: u64) -> Regions {
        Regions(Arc::new(Shared { device, end, seams: Mutex::default() }))
    }

    /// Declares that the device has the bits before `start` already. `block` is work space.
    pub fn continue_at_bit(&self, start: u64, mut block: Buffer) -> Result<()> {
        let device = &self.0.device;
        let written = start % (8 * device.payload_bytes() as u64);
        if written > 0 {
            device.read(device.offset_of(start / 8), &mut block)?;
            block[written as usize / 8] &= !(u8::MAX << (written % 8));
            block[written as usize / 8 + 1..].fill(0);
            lock(&self.0.seams).insert((start - written) / 8, (block.to_vec(), written));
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
        self.writer_of_bits(8 * range.start..8 * range.end, buffer)
    }

    /// A writer for the bytes that hold some `bits`. The caller makes their other bits zero.
    pub fn writer_of_bits(&self, bits: Range<u64>, buffer: Buffer) -> Writer {
        let start = bits.start / 8;
        Writer::at(Arc::new(Region { shared: self.0.clone(), bits }), start, buffer)
    }
}

struct Region {
    shared: Arc<Shared>,
    bits: Range<u64>,
}

impl Region {
    /// Adds this region's part of the block that starts with byte `first` of the array.
    fn join_seam(&self, first: u64, block: &[u8]) -> Result<()> {
        let device = &self.shared.device;
        let block_end = self.shared.end.min(8 * (first + device.payload_bytes() as u64));
        let own_bits = self.bits.end.min(block_end) - self.bits.start.max(8 * first);
        if own_bits == 0 {
            return Ok(());
        }
        let mut seams = lock(&self.shared.seams);
        let (joined, arrived) = seams.entry(first).or_insert_with(|| (vec![0; block.len()], 0));
        // A writer leaves zeros outside its range.
        joined.iter_mut().zip(block).for_each(|(joined, byte)| *joined |= byte);
        *arrived += own_bits;
        if *arrived == block_end - 8 * first {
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
        if 8 * first < self.bits.start {
            self.join_seam(first, &blocks[..size])?;
            (first, blocks) = (first + payload, &mut blocks[size..]);
        }
        let end = first + device.capacity(blocks.len()) as u64;
        if !blocks.is_empty() && 8 * end > self.bits.end {
            let whole = blocks.len() - size;
            self.join_seam(end - payload, &blocks[whole..])?;
            blocks = &mut blocks[..whole];
        }
        if blocks.is_empty() { Ok(()) } else { device.write(device.offset_of(first), blocks) }
    }

    fn will_read(&self, _offset: u64, _len: usize) {}
}
