//! Reading a text of bytes forward, at chosen positions.

use super::{Text, Window};
use crate::block::{Buffer, Context};
use crate::error::Result;

pub struct TextCursor<'a> {
    text: &'a dyn Text,
    window: Window,
    staging: Buffer,
}

impl<'a> TextCursor<'a> {
    /// The memory that a cursor holds.
    pub fn bytes(context: &Context) -> usize {
        context.lone_stream_bytes() + Window::bytes(2 * context.lone_stream_bytes(), 1)
    }

    pub fn new(context: &Context, text: &'a dyn Text) -> Result<TextCursor<'a>> {
        let staging = context.stream_buffer()?;
        Ok(TextCursor { text, window: Window::new(context, text, 2 * staging.len())?, staging })
    }

    /// A window with the suffix at `position` and the byte before it, and the suffix's index there.
    #[inline]
    pub fn at(&mut self, position: u64) -> Result<(&Window, usize)> {
        let before = position.saturating_sub(1);
        if before < self.window.start() || !self.window.covers(position, self.text.len()) {
            self.window.load(self.text, before, &mut self.staging)?;
        }
        Ok((&self.window, (position - self.window.start()) as usize))
    }

    /// The byte before `position`; `None` if a document starts there.
    #[inline]
    pub fn byte_before(&mut self, position: u64) -> Result<Option<u8>> {
        let (window, index) = self.at(position)?;
        Ok(index
            .checked_sub(1)
            .filter(|&before| !window.ends_document(before))
            .map(|before| window.symbols()[before]))
    }
}
