//! Readers of the buffers of an Arrow batch, each from its first value to its last.

use crate::error::{Error, Result};
use crate::input::containers::codec::{Codec, HEADER_BYTES};
use crate::input::containers::unpack::{Unpacked, Unpacking};
use crate::input::peek::{Peeked, Stream, damaged, flaw, unwrapped};
use crate::input::records::columns::cell::{Cell, Visit};
use crate::input::seekable::{Room, Seekable};
use polars_arrow_format::ipc::planus;
use std::io::{self, BufRead, Read};

pub fn damage(cause: impl std::fmt::Display) -> Error {
    flaw(format!("the Arrow file is damaged ({cause})"))
}

pub trait OrDamage<T> {
    fn or_damage(self) -> Result<T>;
}

impl<T> OrDamage<T> for planus::Result<T> {
    fn or_damage(self) -> Result<T> {
        self.map_err(damage)
    }
}

impl<T> OrDamage<T> for io::Result<T> {
    fn or_damage(self) -> Result<T> {
        self.map_err(|error| unwrapped(damaged("Arrow file", error)))
    }
}

pub struct Buffer {
    pub bytes: Peeked<Stream<'static>>,
    pub is_big_endian: bool,
}

impl Buffer {
    pub fn plain(bytes: Seekable) -> Buffer {
        Buffer { bytes: Peeked::new(Box::new(bytes)), is_big_endian: false }
    }

    /// In a compressed batch, a buffer starts with its length, or with −1 if it was left as it is.
    pub fn packed(bytes: Seekable, room: Room) -> Result<Buffer> {
        let mut buffer = Buffer::plain(bytes);
        if buffer.bytes.fill_buf().or_damage()?.is_empty()
            || matches!(buffer.uint(8)?, 0 | u64::MAX)
        {
            return Ok(buffer);
        }
        let codec = Codec::of(buffer.bytes.look_at(HEADER_BYTES))
            .ok_or_else(|| damage("a buffer is not compressed"))?;
        let how = Unpacking {
            allowance: room.allowance.clone(),
            threads: 1,
            is_lenient: false,
            remark: Default::default(),
        };
        Ok(Buffer {
            bytes: Peeked::new(Box::new(Unpacked::new(buffer.bytes, codec, how))),
            ..buffer
        })
    }

    pub fn uint(&mut self, width: usize) -> Result<u64> {
        let mut bytes = [0; 8];
        self.bytes.read_exact(&mut bytes[..width]).or_damage()?;
        if self.is_big_endian {
            bytes[..width].reverse();
        }
        Ok(u64::from_le_bytes(bytes))
    }

    /// Gives `visit` the next `len` bytes as one string.
    pub fn string(&mut self, mut len: u64, visit: Visit) -> Result<()> {
        visit(Cell::Text(b""))?;
        while len > 0 {
            let bytes = self.bytes.fill_buf().or_damage()?;
            let count = len.min(bytes.len() as u64) as usize;
            if count == 0 {
                return Err(damage("a string passes the end of its buffer"));
            }
            visit(Cell::More(&bytes[..count]))?;
            self.bytes.consume(count);
            len -= count as u64;
        }
        Ok(())
    }
}

pub struct Bits {
    buffer: Buffer,
    /// Those of the open byte, under a 1.
    open: u64,
}

impl Bits {
    pub fn new(buffer: Buffer) -> Bits {
        Bits { buffer, open: 1 }
    }

    pub fn next(&mut self) -> Result<bool> {
        if self.open == 1 {
            self.open = 256 | self.buffer.uint(1)?;
        }
        let bit = self.open & 1 == 1;
        self.open >>= 1;
        Ok(bit)
    }
}

pub struct Offsets {
    buffer: Buffer,
    width: usize,
    last: Option<u64>,
}

impl Offsets {
    pub fn new(buffer: Buffer, width: usize) -> Offsets {
        Offsets { buffer, width, last: None }
    }

    /// What lies unused before the next value, and its length.
    pub fn next(&mut self) -> Result<(u64, u64)> {
        let unused = if self.last.is_none() { self.buffer.uint(self.width)? } else { 0 };
        let end = self.buffer.uint(self.width)?;
        let len = end.checked_sub(self.last.replace(end).unwrap_or(unused));
        Ok((unused, len.ok_or_else(|| damage("its offsets go backwards"))?))
    }
}
