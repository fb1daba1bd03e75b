//! A bit for each row of a group, or for each value of a column.

use crate::bits::{is_bit_set, set_bit};
use crate::error::Result;
use crate::input::allowance::{Allowance, Claim};

pub struct Flags {
    bytes: Vec<u8>,
    len: u64,
    count: u64,
    allowance: Allowance,
    claims: Vec<Claim>,
}

impl Flags {
    pub fn new(allowance: &Allowance) -> Flags {
        Flags {
            bytes: Vec::new(),
            len: 0,
            count: 0,
            allowance: allowance.clone(),
            claims: Vec::new(),
        }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Of those that are set.
    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline]
    pub fn get(&self, index: u64) -> bool {
        is_bit_set(&self.bytes, index as usize)
    }

    #[inline]
    pub fn extend(&mut self, flag: bool, count: u64) -> Result<()> {
        let needed = self.len.saturating_add(count).div_ceil(8);
        if needed > self.bytes.len() as u64 {
            let more = needed.max(2 * self.bytes.len() as u64) - self.bytes.len() as u64;
            self.claims.push(self.allowance.claim(more, "a bit for each value of a batch")?);
            self.bytes.resize(self.bytes.len() + more as usize, 0);
        }
        if flag {
            (self.len..self.len + count).for_each(|index| set_bit(&mut self.bytes, index as usize));
            self.count += count;
        }
        self.len += count;
        Ok(())
    }

    /// Packed as Arrow has them.
    #[cfg(feature = "arrow")]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.div_ceil(8) as usize]
    }
}
