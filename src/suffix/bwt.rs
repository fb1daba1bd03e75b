//! The Burrows–Wheeler transform of a text of one document, from its suffix order.
//!
//! The transform has n + 1 rows. Row 0 is the empty suffix, and row r + 1 the suffix of rank r.
//! Each row's symbol is the byte before its suffix, and the whole text's row has the sentinel.

use crate::block::{Context, Scratch};
use crate::error::Result;
use crate::sort::{Ask, look_up};
use crate::text::{Text, TextCursor};

/// Gives `visit` every row's symbol, `None` for the sentinel. `order` gives the suffix array.
pub fn transform(
    context: &Context,
    text: &dyn Text,
    order: impl FnOnce(Ask) -> Result<()>,
    mut visit: impl FnMut(Option<u8>) -> Result<()>,
) -> Result<()> {
    const SENTINEL: u64 = 256;
    let (len, mut cursor) = (text.len(), TextCursor::new(context, text)?);
    let Some(last) = len.checked_sub(1) else { return visit(None) };
    let before = |position| Ok(cursor.byte_before(position)?.map_or(SENTINEL, u64::from));
    let mut symbols = look_up(
        &Scratch::new(context, 16 * len),
        len,
        SENTINEL,
        context.available(),
        order,
        before,
    )?;
    let (window, index) = cursor.at(last)?;
    visit(Some(window.symbols()[index]))?;
    (0..len).try_for_each(|_| visit(u8::try_from(symbols.next_value()?).ok()))
}
