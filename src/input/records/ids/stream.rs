//! Little-endian integers from a stream, cut into records at an id that ends them.

use crate::bits::from_little_endian;
use crate::error::Result;
use crate::input::peek::{Peeked, Stream, flaw, unwrapped};
use crate::input::records::{Label, RecordSink};
use std::io::BufRead;

const BYTES_AT_ONCE: usize = 32 << 10;

#[derive(Clone, Copy)]
pub struct Integer {
    pub bytes: usize,
    pub is_signed: bool,
}

impl Integer {
    pub const fn unsigned(bytes: usize) -> Integer {
        Integer { bytes, is_signed: false }
    }

    pub const fn signed(bytes: usize) -> Integer {
        Integer { bytes, is_signed: true }
    }

    pub fn decode(self, bytes: &[u8], ids: &mut Vec<u32>) -> Result<()> {
        ids.clear();
        match (self.bytes, self.is_signed) {
            (2, false) => {
                ids.extend(bytes.as_chunks().0.iter().map(|&id| u32::from(u16::from_le_bytes(id))))
            }
            (4, false) => ids.extend(bytes.as_chunks().0.iter().map(|&id| u32::from_le_bytes(id))),
            _ => {
                let unused_bits = 64 - 8 * self.bytes;
                for value in bytes.chunks_exact(self.bytes).map(from_little_endian) {
                    let value = match self.is_signed {
                        true => i128::from((value << unused_bits) as i64 >> unused_bits),
                        false => value.into(),
                    };
                    ids.push(
                        value.try_into().map_err(|_| {
                            flaw(format!("it has the number {value}, which is no id"))
                        })?,
                    );
                }
            }
        }
        Ok(())
    }
}

pub struct IdStream<'s> {
    pub stream: Peeked<Stream<'s>>,
    pub integer: Integer,
    pub ids: Vec<u32>,
}

impl IdStream<'_> {
    /// The next ids, at most `most`; none at the end.
    pub fn next(&mut self, most: u64) -> Result<&[u32]> {
        let width = self.integer.bytes;
        let held = self.stream.fill_buf().map_err(unwrapped)?.len();
        if (1..width).contains(&held) && self.stream.look_at(width).len() < width {
            self.stream.check().map_err(unwrapped)?;
            return Err(flaw(format!(
                "it ends within an id of {} bits, so it is cut short or of another format",
                8 * width
            )));
        }
        let count =
            ((self.stream.head().len().min(BYTES_AT_ONCE) / width) as u64).min(most) as usize;
        self.integer.decode(&self.stream.head()[..count * width], &mut self.ids)?;
        self.stream.consume(count * width);
        Ok(&self.ids)
    }
}

/// Gives a sink the records between the ends. Those without ids only count in the numbers of the others.
pub struct Records<'r> {
    sink: &'r mut dyn RecordSink,
    eos: Option<u32>,
    is_open: bool,
    /// The ends so far.
    pub passed: u64,
}

impl<'r> Records<'r> {
    pub fn new(sink: &'r mut dyn RecordSink, eos: Option<u32>) -> Records<'r> {
        Records { sink, eos, is_open: false, passed: 0 }
    }

    pub fn write(&mut self, mut ids: &[u32]) -> Result<()> {
        loop {
            let len = ids.iter().position(|&id| Some(id) == self.eos).unwrap_or(ids.len());
            self.is_open |= len > 0;
            self.sink.write_ids(&ids[..len])?;
            let Some(rest) = ids.get(len + 1..) else { return Ok(()) };
            ids = rest;
            self.end(Label::Number(self.passed + 1))?;
        }
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn end(&mut self, label: Label) -> Result<()> {
        self.passed += 1;
        if std::mem::take(&mut self.is_open) { self.sink.end_record(label) } else { Ok(()) }
    }
}
