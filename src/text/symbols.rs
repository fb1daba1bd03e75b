//! A stored text of ids as a text of wide symbols, which is how the suffix sorter takes it.

use super::Text;
use crate::bits::{first_set_bit, set_bit};
use crate::error::Result;

/// The bytes that are read at once. Their bits for document ends are on the heap.
const STEP: usize = 256 << 10;

pub struct Symbols<'a>(pub &'a dyn Text);

impl Text for Symbols<'_> {
    fn len(&self) -> u64 {
        self.0.alphabet().symbols_in(self.0.len())
    }

    fn symbol_bytes(&self) -> usize {
        self.0.alphabet().width()
    }

    fn documents(&self) -> u64 {
        self.0.documents()
    }

    fn read(
        &self,
        start: u64,
        symbols: &mut [u8],
        ends: &mut [u8],
        staging: &mut [u8],
    ) -> Result<()> {
        let alphabet = self.0.alphabet();
        if !alphabet.is_tokens() {
            return self.0.read(start, symbols, ends, staging);
        }
        let mut byte_ends = Vec::new();
        for (passed, bytes) in (0..).step_by(STEP).zip(symbols.chunks_mut(STEP)) {
            byte_ends.clear();
            byte_ends.resize(bytes.len().div_ceil(8), 0);
            self.0.read(
                alphabet.bytes_of(start) + passed as u64,
                bytes,
                &mut byte_ends,
                staging,
            )?;
            let mut from = 0;
            while let Some(last) = first_set_bit(&byte_ends, from..bytes.len()) {
                set_bit(ends, (passed + last) >> alphabet.shift());
                from = last + 1;
            }
        }
        Ok(())
    }
}
