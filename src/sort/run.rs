//! Runs: sorted records in a temporary stream, front-coded.
//!
//! A record is stored as one byte that says how much of the key it shares with the record before,
//! the rest of the key, and the payload. Sorted suffixes share most of their keys.

use crate::bits::{array, prefetch};
use crate::block::{Buffer, Reader, Scratch, Spool, WIDE, Writer};
use crate::error::Result;

/// The longest key: nine of the merge's seven-byte columns.
pub const MAX_KEY: usize = 63;
const KEY_ROOM: usize = 2 * (MAX_KEY + 1);
const RECORD_ROOM: usize = 1 + MAX_KEY + WIDE;
const PAYLOAD_ROOM: usize = 96;

/// The lengths in bytes of the two parts of a record.
#[derive(Clone, Copy)]
pub struct Shape {
    pub key: usize,
    pub payload: usize,
}

/// A decoded record. The bytes past its shape's lengths are arbitrary.
#[derive(Clone)]
#[repr(align(64))]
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

    /// Becomes the next record of a run, and says how many key bytes stayed.
    #[inline(always)]
    pub(super) fn read_next(&mut self, run: &mut Reader, shape: Shape) -> Result<usize> {
        let Some(bytes) = run.peek::<RECORD_ROOM>().filter(|_| shape.payload <= WIDE) else {
            return self.read_exactly(run, shape);
        };
        let shared = within_key(bytes[0].into());
        let tail = within_key(shape.key - shared);
        copy_tail(&mut self.key[shared..], &bytes[1..], shape.key);
        self.payload[..WIDE].copy_from_slice(&bytes[1 + tail..][..WIDE]);
        prefetch(bytes, 2 * RECORD_ROOM);
        run.skip(1 + tail + shape.payload);
        Ok(shared)
    }

    #[inline(never)]
    fn read_exactly(&mut self, run: &mut Reader, shape: Shape) -> Result<usize> {
        let shared = (run.uint(1)? as usize).min(shape.key);
        run.read(&mut self.key[shared..shape.key])?;
        run.read(&mut self.payload[..shape.payload])?;
        Ok(shared)
    }
}

/// A length that is at most [`MAX_KEY`] already. The remainder changes nothing, and shows the
/// compiler that the fixed-size copies which follow need no bounds checks.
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

impl WindowedKey<'_> {
    /// Writes the record. `payload` lays out the payload, and gives its length.
    #[inline(always)]
    pub fn write(
        self,
        run: &mut Writer,
        payload: impl FnOnce(&mut [u8; PAYLOAD_ROOM]) -> usize,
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
            record[0] = shared as u8;
            let room =
                record[1 + tail..].first_chunk_mut().expect("a record has room for a payload");
            1 + tail + payload(room)
        })
    }
}
