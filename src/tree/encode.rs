//! Writing nodes, and summing them up for their parents.

use super::byte_key::ByteKey;
use super::node::{HEADER_BYTES, Header, LONG};
use crate::bits::{bits_for, pack_column};
use crate::block::{Reader, Writer};
use crate::error::Result;
use crate::text::Position;

impl Header {
    /// The header with one key more.
    #[inline(always)]
    pub fn with_key(mut self, key: ByteKey) -> Header {
        let is_long = key.lcp() >= LONG.into();
        self.keys += 1;
        self.long_lcps += usize::from(is_long);
        self.long_bits = self.long_bits.max(bits_for(key.lcp()));
        self
    }
}

/// Writes a header and its keys, and gives the rest of the payload.
pub fn write_keys<'p>(header: &Header, keys: &[ByteKey], payload: &'p mut [u8]) -> &'p mut [u8] {
    header.write(payload);
    let (codes, rest) = payload[HEADER_BYTES..].split_at_mut(keys.len());
    let (branches, rest) = rest.split_at_mut(keys.len());
    for ((code, branch), key) in codes.iter_mut().zip(branches).zip(keys) {
        (*code, *branch) = (key.lcp().min(LONG.into()) as u8, key.branch());
    }
    let rest = pack_column(keys.iter().map(|key| key.position.0), header.position_bits, rest);
    let lcps = keys.iter().map(|key| key.lcp()).filter(|&lcp| lcp >= LONG.into());
    pack_column(lcps.take(header.long_lcps), header.long_bits, rest)
}

/// What a parent stores of a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Summary {
    /// The smallest suffix, against the largest of the node before.
    pub first: ByteKey,
    /// The largest suffix, against the smallest.
    pub last: ByteKey,
    pub suffixes: u64,
}

impl Summary {
    pub const BYTES: usize = 28;

    pub fn of(mut keys: impl Iterator<Item = ByteKey>, suffixes: u64) -> Summary {
        let first = keys.next().unwrap_or_default();
        Summary { first, last: keys.reduce(|last, key| key.past(last)).unwrap_or(first), suffixes }
    }

    pub fn write(&self, out: &mut Writer) -> Result<()> {
        for key in [self.first, self.last] {
            out.uint(key.position.0, 5)?;
            out.uint(key.lcp(), 5)?;
            out.uint(key.branch().into(), 1)?;
        }
        out.uint(self.suffixes, 6)
    }

    pub fn read(from: &mut Reader) -> Result<Summary> {
        let mut key =
            || Ok(ByteKey::new(Position(from.uint(5)?), from.uint(5)?, from.uint(1)? as u8));
        let (first, last): (Result<_>, Result<_>) = (key(), key());
        Ok(Summary { first: first?, last: last?, suffixes: from.uint(6)? })
    }
}
