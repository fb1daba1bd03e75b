//! Reading a text of bytes forward, at chosen positions.

use super::{Text, Window};
use crate::bits::from_big_endian;
use crate::block::{Buffer, Context};
use crate::error::Result;

pub struct TextCursor<'a> {
    text: &'a dyn Text,
    width: usize,
    window: Window,
    staging: Buffer,
}

impl<'a> TextCursor<'a> {
    /// It holds about as much as so many lone streams.
    pub const STREAMS: usize = 3;

    /// The memory that a cursor holds.
    pub fn bytes(context: &Context) -> usize {
        context.lone_stream_bytes() + Window::bytes(2 * context.lone_stream_bytes(), 1)
    }

    pub fn new(context: &Context, text: &'a dyn Text) -> Result<TextCursor<'a>> {
        let staging = context.stream_buffer()?;
        let window = Window::new(context, text, 2 * staging.len())?;
        Ok(TextCursor { text, width: text.alphabet().width(), window, staging })
    }

    /// A window with the suffix at `position` and the symbol before it, and the suffix's index there.
    #[inline]
    pub fn at(&mut self, position: u64) -> Result<(&Window, usize)> {
        let before = position.saturating_sub(self.width as u64);
        if before < self.window.start() || !self.window.covers(position, self.text.len()) {
            self.window.load(self.text, before, &mut self.staging)?;
        }
        Ok((&self.window, (position - self.window.start()) as usize))
    }

    /// The symbol before `position`; `None` if a document starts there.
    #[inline]
    pub fn symbol_before(&mut self, position: u64) -> Result<Option<u64>> {
        let width = self.width;
        let (window, index) = self.at(position)?;
        let start = index.checked_sub(width).filter(|_| !window.ends_document(index - 1));
        Ok(start.map(|start| from_big_endian(&window.symbols()[start..index])))
    }
}
