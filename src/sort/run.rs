//! Runs: sorted records in a temporary stream, front-coded.
//!
//! A record is stored as one byte that says how much of the key it shares with the record before,
//! the rest of the key, and the payload. Sorted suffixes share most of their keys. Two more bits of that
//! byte may say that the key, or the payload, ends as the one before did, and lacks its last byte.

use crate::bits::{array, prefetch};
use crate::block::{Buffer, Reader, Scratch, Spool, WIDE, Writer};
use crate::error::Result;
use std::mem::replace;

/// What the merge compares at once.
pub(super) const COLUMN_BYTES: usize = 7;
/// The longest key: nine columns.
pub const MAX_KEY: usize = 63;
const KEY_ROOM: usize = 2 * (MAX_KEY + 1);
const RECORD_ROOM: usize = 1 + MAX_KEY + WIDE;
const PAYLOAD_ROOM: usize = 128;
const KEY_ENDS_ALIKE: u8 = 1 << 6;
const PAYLOAD_ENDS_ALIKE: u8 = 1 << 7;

/// The lengths in bytes of the two parts of a record.
#[derive(Clone, Copy)]
pub struct Shape {
    pub key: usize,
    pub payload: usize,
}

impl Shape {
    /// Without the last bytes that a record's first byte says are left out.
    #[inline(always)]
    fn stored(self, first_byte: u8) -> Shape {
        Shape {
            key: self.key - usize::from(first_byte & KEY_ENDS_ALIKE != 0),
            payload: self.payload - usize::from(first_byte & PAYLOAD_ENDS_ALIKE != 0),
        }
    }
}

/// A decoded record. The bytes past its shape's lengths are arbitrary.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Record {
    pub key: [u8; KEY_ROOM],
    pub payload: [u8; PAYLOAD_ROOM],
}

impl Record {
    pub const EMPTY: Record = Record { key: [0; KEY_ROOM], payload: [0; PAYLOAD_ROOM] };

    /// Sixteen bytes of a key of `key_len` bytes, as [`Keys::word`](super::Keys::word) gives them.
    #[inline(always)]
    pub fn word(&self, key_len: usize, offset: usize) -> u128 {
        key_word(&self.key, key_len, offset)
    }

    /// The key's bytes in a column, and an arbitrary one after them.
    #[inline(always)]
    pub(super) fn column(&self, column: usize) -> u64 {
        u64::from_be_bytes(array(&self.key, column * COLUMN_BYTES))
    }

    /// Becomes the next record of a run. The result is how many key bytes stayed, and the
    /// [column](Record::column) in which the first other one lies.
    #[inline(always)]
    pub(super) fn read_next(&mut self, run: &mut Reader, shape: Shape) -> Result<(usize, u64)> {
        let Some(bytes) = run.peek::<RECORD_ROOM>().filter(|_| shape.payload <= WIDE) else {
            let shared = self.read_exactly(run, shape)?;
            return Ok((shared, self.column(shared / COLUMN_BYTES)));
        };
        let shared = within_key(bytes[0].into());
        let stored = shape.stored(bytes[0]);
        let tail = within_key(stored.key - shared);
        // A load across the copy's edge would wait for it to reach the cache, so the column is put together first.
        let column = shared / COLUMN_BYTES;
        let kept_bits = 8 * (shared - column * COLUMN_BYTES);
        let is_new = !(u64::MAX >> (8 * tail.min(COLUMN_BYTES))) >> kept_bits;
        let new = u64::from_be_bytes(array(bytes, 1)) >> kept_bits;
        let value = self.column(column) & !is_new | new & is_new;
        // The byte after the stored ones is the last, which stays, or else an arbitrary one.
        let staying = (self.key[within_key(stored.key)], self.payload[stored.payload]);
        copy_tail(&mut self.key[shared..], &bytes[1..], shape.key);
        self.payload[..WIDE].copy_from_slice(&bytes[1 + tail..][..WIDE]);
        (self.key[within_key(stored.key)], self.payload[stored.payload]) = staying;
        prefetch(bytes, 2 * RECORD_ROOM);
        run.skip(1 + tail + stored.payload);
        Ok((shared, value))
    }

    #[inline(never)]
    fn read_exactly(&mut self, run: &mut Reader, shape: Shape) -> Result<usize> {
        let first_byte = run.uint(1)? as u8;
        let stored = shape.stored(first_byte);
        let shared = within_key(first_byte.into());
        run.read(&mut self.key[shared..stored.key])?;
        run.read(&mut self.payload[..stored.payload])?;
        Ok(shared)
    }
}

/// The low bits, which hold any length up to [`MAX_KEY`]. They show the compiler that the fixed-size
/// copies which follow need no bounds checks.
#[inline(always)]
fn within_key(len: usize) -> usize {
    len % (MAX_KEY + 1)
}

/// Copies at least `len` bytes, as a fixed number.
#[inline(always)]
fn copy_tail(to: &mut [u8], from: &[u8], len: usize) {
    to[..WIDE].copy_from_slice(&from[..WIDE]);
    if len > WIDE {
        to[WIDE..2 * WIDE].copy_from_slice(&from[WIDE..2 * WIDE]);
    }
}

/// Sixteen bytes from `offset` of the key that starts `bytes`, with zeros past `key_len`.
#[inline(always)]
pub fn key_word(bytes: &[u8], key_len: usize, offset: usize) -> u128 {
    let past_key = u128::MAX.checked_shr(8 * (key_len - offset).min(16) as u32).unwrap_or(0);
    u128::from_be_bytes(array(bytes, offset)) & !past_key
}

pub struct RunWriter {
    out: Writer,
    key_len: usize,
    previous: [u8; KEY_ROOM],
    started: bool,
}

impl RunWriter {
    pub fn new(scratch: &Scratch, key_len: usize, buffer: Buffer) -> RunWriter {
        let out = Writer::new(scratch.device(), buffer);
        RunWriter { out, key_len, previous: [0; KEY_ROOM], started: false }
    }

    /// Writes the key whose words `word` gives by offset. The caller then writes the payload.
    #[inline(always)]
    pub fn push_key(&mut self, word: impl Fn(usize) -> u128) -> Result<&mut Writer> {
        let mut shared = if self.started { self.key_len } else { 0 };
        self.started = true;
        let mut offset = 0;
        while offset < self.key_len {
            let word = word(offset);
            let difference = word ^ u128::from_be_bytes(array(&self.previous, offset));
            let differs_at = offset + difference.leading_zeros() as usize / 8;
            shared =
                shared.min(std::hint::select_unpredictable(difference == 0, MAX_KEY, differs_at));
            self.previous[offset..offset + 16].copy_from_slice(&word.to_be_bytes());
            offset += 16;
        }
        self.out.uint(shared as u64, 1)?;
        self.out.write_wide(&self.previous[shared..], self.key_len - shared)?;
        Ok(&mut self.out)
    }

    pub fn finish(self) -> Result<(Spool, Buffer)> {
        self.out.finish_and_reuse()
    }
}

/// The tuned way to write a record, for a key that is a stretch of text, zeros and one last byte.
/// It is copied from where it lies, and never laid out whole as [`RunWriter`] needs it.
pub struct WindowedKey<'a> {
    /// The text from the first byte that is not shared.
    pub rest: &'a [u8; MAX_KEY + 1],
    pub len: usize,
    /// The bytes shared with the key before.
    pub shared: usize,
    /// Where zeros take over from the text, if they do.
    pub zeros_from: Option<usize>,
    pub last_byte: u8,
}

/// How the record before ended. A run starts with the default.
#[derive(Default)]
pub struct LastBytes {
    key: u8,
    payload: u8,
}

impl WindowedKey<'_> {
    /// Writes the record. `payload` lays out the payload, and gives its length, and its last byte
    /// if that often repeats.
    #[inline(always)]
    pub fn write(
        self,
        run: &mut Writer,
        before: &mut LastBytes,
        payload: impl FnOnce(&mut [u8; PAYLOAD_ROOM]) -> (usize, Option<u8>),
    ) -> Result<()> {
        let shared = within_key(self.shared);
        let tail = within_key(self.len - shared);
        run.record(|record: &mut [u8; 1 + KEY_ROOM + PAYLOAD_ROOM]| {
            copy_tail(&mut record[1..], self.rest, tail);
            if let Some(from) = self.zeros_from {
                copy_tail(
                    &mut record[1 + within_key(from.saturating_sub(shared))..],
                    &[0; MAX_KEY + 1],
                    self.len,
                );
            }
            // With no tail this lands on the count, which is written after it.
            record[tail] = self.last_byte;
            let key_ends_alike =
                (replace(&mut before.key, self.last_byte) == self.last_byte) & (tail > 0);
            let key_end = 1 + tail - usize::from(key_ends_alike);
            let room =
                record[key_end..].first_chunk_mut().expect("a record has room for a payload");
            let (len, last_byte) = payload(room);
            let payload_ends_alike =
                last_byte.is_some_and(|byte| replace(&mut before.payload, byte) == byte);
            record[0] = shared as u8
                | (KEY_ENDS_ALIKE * u8::from(key_ends_alike))
                | (PAYLOAD_ENDS_ALIKE * u8::from(payload_ends_alike));
            key_end + len - usize::from(payload_ends_alike)
        })
    }
}
