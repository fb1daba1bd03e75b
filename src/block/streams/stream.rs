//! Sequential readers and writers of bytes and small integers, over whole blocks.

use super::double_buffer::DoubleBuffer;
use crate::bits::load_uint;
use crate::block::files::device::Device;
use crate::block::machine::budget::Buffer;
use crate::block::machine::context::Context;
use crate::error::{Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// Short fields are copied as this many bytes whatever their length: a fixed copy is two
/// instructions, and a variable one is a call that mispredicts.
pub const WIDE: usize = 32;
const LEAST_READ_AHEAD: usize = 64 << 10;

/// Bytes on a device, finished and ready to be read.
#[derive(Clone)]
pub struct Spool {
    device: Arc<dyn Device>,
    /// Its range of the stream that the device holds.
    start: u64,
    end: u64,
}

impl Spool {
    pub fn new(device: Arc<dyn Device>, len: u64) -> Spool {
        Spool { device, start: 0, end: len }
    }

    pub fn len(&self) -> u64 {
        self.end - self.start
    }

    pub fn context(&self) -> &Context {
        self.device.context()
    }

    /// A lone stream's buffer, or a shorter one that holds all of it.
    pub fn fitting_buffer(&self) -> Result<Buffer> {
        let context = self.context();
        let whole = (self.len() as usize + 2 * context.block_size()).next_power_of_two();
        context.buffer(context.lone_stream_bytes().min(whole))
    }

    pub fn copy_to(&self, out: &mut Writer) -> Result<()> {
        let mut reader = self.read_through(self.fitting_buffer()?);
        while !reader.is_finished() {
            reader.refill()?;
            out.write(&reader.buffer[reader.at..reader.filled])?;
            reader.at = reader.filled;
        }
        Ok(())
    }

    /// Some of its bytes. Many short spools take less space as slices of one than each on its own.
    pub fn slice(&self, range: Range<u64>) -> Spool {
        Spool {
            device: self.device.clone(),
            start: self.start + range.start,
            end: self.start + range.end,
        }
    }

    /// Reads from byte `start` on, as far as the caller likes.
    pub fn reader(&self, start: u64, buffer: Buffer) -> Reader {
        Reader {
            spool: self.clone(),
            buffer,
            spare: DoubleBuffer::default(),
            at: 0,
            filled: 0,
            next: self.start + start,
            draining: false,
        }
    }

    /// Reads everything, and so may read ahead.
    pub fn read_through(&self, mut buffer: Buffer) -> Reader {
        let spare = self.device.double_buffer(&mut buffer);
        let mut reader = Reader { spare, ..self.reader(0, buffer) };
        reader.read_ahead();
        reader
    }

    /// Reads everything once, and frees the disk space behind it.
    pub fn drain(self, buffer: Buffer) -> Reader {
        Reader { draining: true, ..self.read_through(buffer) }
    }

    /// Fills `out` from byte `start`, through `staging`.
    pub fn read_at(&self, start: u64, out: &mut [u8], staging: &mut [u8]) -> Result<()> {
        let start = self.start + start;
        let end = start + out.len() as u64;
        let mut done = 0;
        while done < out.len() {
            let held = self.fetch(start + done as u64, end, staging)?;
            out[done..done + held.len()].copy_from_slice(&staging[held.clone()]);
            done += held.len();
        }
        Ok(())
    }

    /// Reads the first blocks of the device's bytes `start..end`, and says where in `buffer` they are.
    fn fetch(&self, start: u64, end: u64, buffer: &mut [u8]) -> Result<Range<usize>> {
        if start >= end || end > self.end {
            return Err(Error::io(
                "read",
                "a temporary file",
                std::io::ErrorKind::UnexpectedEof.into(),
            ));
        }
        let block = self.device.block_size();
        let payload = self.device.payload_bytes();
        let held = self.held(start, end, buffer.len());
        let first = start - held.start as u64;
        let count = held.end.div_ceil(payload);
        self.device.read_packed(first, &mut buffer[..count * block])?;
        // The disk is asked for long ranges however short the buffer, and so less often.
        let reach = (count * block).max(LEAST_READ_AHEAD) as u64;
        let [from, next] =
            [first, first + (count * payload) as u64].map(|at| self.device.offset_of(at));
        let last = self.device.offset_of(end - 1) + block as u64;
        if next < last && (start == self.start || from / reach != next / reach) {
            self.device.will_read(next, (last.min((next / reach + 2) * reach) - next) as usize);
        }
        Ok(held)
    }

    /// The result of [`Spool::fetch`] for a buffer of this length.
    fn held(&self, start: u64, end: u64, buffer_len: usize) -> Range<usize> {
        let skipped = (start % self.device.payload_bytes() as u64) as usize;
        skipped..self.device.capacity(buffer_len).min(skipped + (end - start) as usize)
    }
}

pub struct Reader {
    spool: Spool,
    buffer: Buffer,
    spare: DoubleBuffer,
    at: usize,
    filled: usize,
    /// The offset of the first byte after the buffered ones.
    next: u64,
    draining: bool,
}

impl Reader {
    #[inline]
    pub fn is_finished(&self) -> bool {
        self.at == self.filled && self.next >= self.spool.end
    }

    /// The next `width` bytes, from 1 to 8, as a little-endian integer.
    #[inline(always)]
    pub fn uint(&mut self, width: usize) -> Result<u64> {
        if self.at + 8 <= self.filled {
            self.at += width;
            return Ok(load_uint(&self.buffer, self.at - width, width));
        }
        let mut bytes = [0; 8];
        self.read(&mut bytes[..width])?;
        Ok(u64::from_le_bytes(bytes))
    }

    /// The next `N` bytes without taking them, if the buffer has them.
    #[inline(always)]
    pub fn peek<const N: usize>(&self) -> Option<&[u8; N]> {
        self.buffer[..self.filled].get(self.at..)?.first_chunk()
    }

    /// Takes bytes that [`Reader::peek`] has shown.
    #[inline(always)]
    pub fn skip(&mut self, len: usize) {
        self.at += len;
    }

    #[inline(never)]
    pub fn read(&mut self, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            if self.at == self.filled {
                self.refill()?;
            }
            let (now, later) = out.split_at_mut(out.len().min(self.filled - self.at));
            now.copy_from_slice(&self.buffer[self.at..self.at + now.len()]);
            self.at += now.len();
            out = later;
        }
        Ok(())
    }

    fn refill(&mut self) -> Result<()> {
        let held = match self.spare.take(&mut self.buffer)? {
            true => self.spool.held(self.next, self.spool.end, self.buffer.len()),
            false => self.spool.fetch(self.next, self.spool.end, &mut self.buffer)?,
        };
        self.next += held.len() as u64;
        self.read_ahead();
        (self.at, self.filled) = (held.start, held.end);
        if self.draining {
            let device = &self.spool.device;
            // The slice before may end in this one's first block.
            let own_from = self.spool.start.next_multiple_of(device.payload_bytes() as u64);
            device.release(device.offset_of(own_from)..device.offset_of(self.next));
        }
        Ok(())
    }

    fn read_ahead(&mut self) {
        let (spool, next) = (self.spool.clone(), self.next);
        if next < spool.end {
            self.spare.ask(move |buffer| spool.fetch(next, spool.end, buffer).map(drop));
        }
    }
}

pub struct Writer {
    device: Arc<dyn Device>,
    buffer: Buffer,
    spare: DoubleBuffer,
    /// The bytes wait in `buffer[first..filled]`. What lies before is room for the checksums.
    first: usize,
    filled: usize,
    /// Where the waiting bytes start in the stream.
    offset: u64,
}

impl Writer {
    pub fn new(device: Arc<dyn Device>, buffer: Buffer) -> Writer {
        Writer::at(device, 0, buffer)
    }

    /// Starts at byte `start`. The bytes before it in its block are written as zeros.
    pub fn at(device: Arc<dyn Device>, start: u64, mut buffer: Buffer) -> Writer {
        let spare = device.double_buffer(&mut buffer);
        let first = buffer.len() - device.capacity(buffer.len());
        let skipped = start % device.payload_bytes() as u64;
        let filled = first + skipped as usize;
        buffer[first..filled].fill(0);
        Writer { device, buffer, spare, first, filled, offset: start - skipped }
    }

    /// The bytes so far.
    pub fn len(&self) -> u64 {
        self.offset + (self.filled - self.first) as u64
    }

    /// Writes the low `width` bytes, from 0 to 8, of `value`, little-endian.
    #[inline(always)]
    pub fn uint(&mut self, value: u64, width: usize) -> Result<()> {
        match self.buffer.get_mut(self.filled..self.filled + 8) {
            Some(room) => room.copy_from_slice(&value.to_le_bytes()),
            None => return self.write(&value.to_le_bytes()[..width]),
        }
        self.filled += width;
        Ok(())
    }

    /// Writes the first `len` of `bytes`, fastest where these are at least [`WIDE`].
    #[inline(always)]
    pub fn write_wide(&mut self, bytes: &[u8], len: usize) -> Result<()> {
        match (self.buffer.get_mut(self.filled..self.filled + WIDE), bytes.get(..WIDE)) {
            (Some(room), Some(wide)) if len <= WIDE => room.copy_from_slice(wide),
            _ => return self.write(&bytes[..len]),
        }
        self.filled += len;
        Ok(())
    }

    /// Lets `fill` lay out a record of up to `N` bytes and say how long it is. It may write on all
    /// `N`, and in the usual case they are the buffer's own.
    #[inline(always)]
    pub fn record<const N: usize>(
        &mut self,
        fill: impl FnOnce(&mut [u8; N]) -> usize,
    ) -> Result<()> {
        let mut spare;
        let (room, is_direct) = match self.buffer[self.filled..].first_chunk_mut() {
            Some(room) => (room, true),
            None => {
                spare = [0; N];
                (&mut spare, false)
            }
        };
        let len = fill(room);
        if !is_direct {
            let record = *room;
            return self.write(&record[..len]);
        }
        self.filled += len;
        Ok(())
    }

    #[inline(never)]
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.filled == self.buffer.len() {
                self.flush()?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(self.buffer.len() - self.filled));
            self.buffer[self.filled..self.filled + now.len()].copy_from_slice(now);
            self.filled += now.len();
            bytes = later;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Spool> {
        Ok(self.finish_and_reuse()?.0)
    }

    /// Pads the last block with zeros, writes it, and hands back the buffer.
    pub fn finish_and_reuse(mut self) -> Result<(Spool, Buffer)> {
        self.flush()?;
        self.spare.finish(&mut self.buffer)?;
        Ok((Spool::new(self.device, self.offset), self.buffer))
    }

    fn flush(&mut self) -> Result<()> {
        let waiting = self.filled - self.first;
        let payload = self.device.payload_bytes();
        let count = waiting.div_ceil(payload);
        if count > 0 {
            self.buffer[self.filled..self.first + count * payload].fill(0);
            let (device, offset) = (self.device.clone(), self.offset);
            self.spare
                .send(&mut self.buffer, move |full| device.write_packed(offset, full, count))?;
        }
        self.offset += waiting as u64;
        self.filled = self.first;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::{Context, Scratch};

    #[test]
    fn k_blocks_cost_k_transfers_and_drained_space_is_reused() {
        let (context, _folder) = Context::tiny(64 << 10, 512);
        let scratch = Scratch::new(&context, 0);
        for round in 1..=3 {
            let mut writer = Writer::new(scratch.device(), context.stream_buffer().unwrap());
            (0..10_000).for_each(|value| writer.uint(value * 3, 5).unwrap());
            let mut reader = writer.finish().unwrap().drain(context.stream_buffer().unwrap());
            assert!((0..10_000).all(|value| reader.uint(5).unwrap() == value * 3));
            assert!(reader.is_finished() && reader.uint(1).is_err());
            let transfers = context.counters().transfers();
            assert_eq!((transfers.reads, transfers.writes), (99 * round, 99 * round));
        }
        assert_eq!(context.disk().peak_temp_bytes(), 99 * 512);
    }
}
