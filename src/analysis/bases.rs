//! For where only A, C, G and T match.

use crate::block::Context;
use crate::error::Result;
use crate::input::{Description, DocumentSink};
use crate::text::{LOOKAHEAD, Text, TextCursor};

pub fn is_base(byte: u8) -> bool {
    matches!(byte.to_ascii_uppercase(), b'A' | b'C' | b'G' | b'T')
}

/// Measures the runs of bases in one scan of a text.
pub struct BaseRuns<'a> {
    cursor: TextCursor<'a>,
    len: u64,
    /// That of the run that was measured last.
    end: u64,
}

impl<'a> BaseRuns<'a> {
    pub fn new(context: &Context, text: &'a dyn Text) -> Result<BaseRuns<'a>> {
        Ok(BaseRuns { cursor: TextCursor::new(context, text)?, len: text.len(), end: 0 })
    }

    /// The bases from `position` on, through document ends. Positions come in order.
    pub fn from(&mut self, position: u64) -> Result<u64> {
        if position >= self.end {
            self.end = position;
            let mut is_open = true;
            while is_open && self.end < self.len {
                let (window, index) = self.cursor.at(self.end)?;
                let bytes = &window.symbols()[index..]
                    [..(self.len - self.end).min(LOOKAHEAD as u64) as usize];
                let bases = bytes.iter().take_while(|&&byte| is_base(byte)).count();
                is_open = bases == bytes.len();
                self.end += bases as u64;
            }
        }
        Ok(self.end - position)
    }
}

/// Gives a sink documents in which all but bases are the `mask`, if there is one.
pub struct Masked<'m> {
    pub sink: &'m mut dyn DocumentSink,
    pub mask: Option<u8>,
}

impl DocumentSink for Masked<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let Some(mask) = self.mask else { return self.sink.write(bytes) };
        self.sink.write(&Vec::from_iter(
            bytes.iter().map(|&byte| if is_base(byte) { byte } else { mask }),
        ))
    }

    fn end_document(&mut self, description: Description) -> Result<()> {
        self.sink.end_document(description)
    }
}
