//! A Bloom filter whose bits for a key lie in one word, so that a test is one load.

use crate::block::Buffer;

pub struct Bloom {
    words: Buffer,
}

impl Bloom {
    /// In zeroed `words`, one at least.
    pub fn new(words: Buffer) -> Bloom {
        Bloom { words }
    }

    pub fn bytes(&self) -> usize {
        self.words.len()
    }

    /// A word, and four of its bits.
    #[inline(always)]
    fn place(&self, hash: u64) -> (usize, u64) {
        let word = (u128::from(hash) * (self.words.len() / 8) as u128) >> 64;
        (word as usize, (0..4).fold(0, |bits, field| bits | 1 << (hash >> (6 * field) & 63)))
    }

    #[inline(always)]
    pub fn add(&mut self, hash: u64) {
        let (word, bits) = self.place(hash);
        self.words.typed_mut::<u64>()[word] |= bits;
    }

    #[inline(always)]
    pub fn passes(&self, hash: u64) -> bool {
        let (word, bits) = self.place(hash);
        self.words.typed::<u64>()[word] & bits == bits
    }
}
