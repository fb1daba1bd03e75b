//! The smallest few of a stream of numbers, in linear time and memory for twice as many.

use crate::block::{Context, Lease};
use crate::error::Result;

pub struct Smallest {
    wanted: usize,
    kept: Vec<u64>,
    lease: Lease,
}

impl Smallest {
    /// The most numbers that are worth selecting in `memory`. More go to the external sorter.
    pub fn most(memory: usize) -> u64 {
        (memory as u64 / 32).min(1 << 16)
    }

    /// Keeps the `wanted` smallest of at most `offered` numbers.
    pub fn new(context: &Context, wanted: usize, offered: u64) -> Result<Smallest> {
        // Twice the room, so that dropping the larger half now and then takes linear time.
        let room = (2 * wanted as u64 + 16).min(offered + 1) as usize;
        let lease = context.lease(room * size_of::<u64>())?;
        Ok(Smallest { wanted, kept: Vec::with_capacity(room), lease })
    }

    #[inline]
    pub fn offer(&mut self, number: u64) {
        if self.kept.len() == self.kept.capacity() {
            self.kept.select_nth_unstable(self.wanted);
            self.kept.truncate(self.wanted);
        }
        self.kept.push(number);
    }

    /// The numbers in order, and the lease that stands for them.
    pub fn finish(mut self) -> (Vec<u64>, Lease) {
        self.kept.sort_unstable();
        self.kept.truncate(self.wanted);
        (self.kept, self.lease)
    }
}
