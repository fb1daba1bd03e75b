//! The record that stands for a minimizer run in a round's sort.
//!
//! ```text
//! key:      minimizer | fingerprint | shard | position
//! payload:  windows, under a bit for "must stay open"
//! ```
//!
//! The last round needs neither minimizer nor payload, and a lone text no shard.

use super::search::{POSITION_BITS, Search, WindowRound};
use crate::bits::array;
use crate::sort::Shape;

const MINIMIZER_BYTES: usize = 6;
const GROUP_MASK: u64 = !(u64::MAX >> (8 * MINIMIZER_BYTES));
const FINGERPRINT_BYTES: usize = 16;
const STAYS_OPEN: u16 = 1 << 15;
/// What writing a record may touch.
pub const RECORD_ROOM: usize = 40;

#[derive(Clone, Copy, Default)]
pub struct Entry {
    /// The minimizer, spread over all values and cut to its high bytes. In the last round, the
    /// fingerprint's start. Ranges of it divide the work.
    pub group: u64,
    pub fingerprint: u128,
    /// With the shard above it.
    pub position: u64,
    /// 0 in an entry that only says that its group is open in some shard.
    pub windows: u16,
    pub stays_open: bool,
}

#[inline(always)]
pub fn group_of(minimizer: u64) -> u64 {
    // A minimizer is small, and its low bits are weak.
    let mixed = (minimizer ^ minimizer >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed & GROUP_MASK
}

#[inline(always)]
pub fn group_of_window(fingerprint: u128) -> u64 {
    (fingerprint >> 64) as u64 & GROUP_MASK
}

/// Which of `count` equal ranges has a group.
#[inline(always)]
pub fn range_of(group: u64, count: usize) -> usize {
    ((u128::from(group) * count as u128) >> 64) as usize
}

/// The width of a position in a key, which is big-endian.
#[derive(Clone, Copy)]
pub struct PositionBytes(pub usize);

impl PositionBytes {
    pub fn of(search: &Search) -> PositionBytes {
        PositionBytes(if search.shards > 1 { 8 } else { POSITION_BITS.div_ceil(8) as usize })
    }

    /// It touches eight bytes.
    #[inline(always)]
    pub fn write(self, position: u64, bytes: &mut [u8]) {
        bytes[..8].copy_from_slice(&(position << (64 - 8 * self.0)).to_be_bytes());
    }

    #[inline(always)]
    pub fn read(self, bytes: &[u8]) -> u64 {
        u64::from_be_bytes(array(bytes, 0)) >> (64 - 8 * self.0)
    }
}

#[derive(Clone, Copy)]
pub struct Layout {
    pub round: WindowRound,
    position: PositionBytes,
}

impl Layout {
    pub fn new(search: &Search, round: WindowRound) -> Layout {
        Layout { round, position: PositionBytes::of(search) }
    }

    #[inline(always)]
    fn fingerprint_at(self) -> usize {
        if self.round.is_last() { 0 } else { MINIMIZER_BYTES }
    }

    #[inline(always)]
    pub fn shape(self) -> Shape {
        let key = self.fingerprint_at() + FINGERPRINT_BYTES + self.position.0;
        Shape { key, payload: if self.round.is_last() { 0 } else { 2 } }
    }

    #[inline(always)]
    pub fn bytes(self) -> usize {
        self.shape().key + self.shape().payload
    }

    /// It spoils up to eight bytes after the record.
    #[inline(always)]
    pub fn write(self, entry: Entry, record: &mut [u8]) {
        let at = self.fingerprint_at();
        record[..8].copy_from_slice(&entry.group.to_be_bytes());
        record[at..at + FINGERPRINT_BYTES].copy_from_slice(&entry.fingerprint.to_be_bytes());
        self.position.write(entry.position, &mut record[at + FINGERPRINT_BYTES..]);
        let payload = entry.windows | (STAYS_OPEN * u16::from(entry.stays_open));
        record[self.shape().key..][..2].copy_from_slice(&payload.to_le_bytes());
    }

    /// Both parts have eight more bytes after them.
    #[inline(always)]
    pub fn read(self, key: &[u8], payload: &[u8]) -> Entry {
        let at = self.fingerprint_at();
        let payload = if self.round.is_last() { 1 } else { u16::from_le_bytes(array(payload, 0)) };
        Entry {
            group: u64::from_be_bytes(array(key, 0)) & GROUP_MASK,
            fingerprint: u128::from_be_bytes(array(key, at)),
            position: self.position.read(&key[at + FINGERPRINT_BYTES..]),
            windows: payload & !STAYS_OPEN,
            stays_open: payload & STAYS_OPEN != 0,
        }
    }
}
