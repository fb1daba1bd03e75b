//! The Burrows–Wheeler transform of a text of one document, from its suffix order.
//!
//! The transform has n + 1 rows. Row 0 is the empty suffix, and row r + 1 the suffix of rank r.
//! Each row's symbol is the byte before its suffix, and the whole text's row has the sentinel.

use crate::block::{Context, Scratch};
use crate::error::Result;
use crate::sort::{Ask, look_up};
use crate::text::{Text, TextCursor};

/// Gives `visit` every row's symbol, `None` for the sentinel. `order` gives the suffix array.
/// It holds `memory`.
pub fn transform(
    context: &Context,
    text: &dyn Text,
    memory: usize,
    order: impl FnOnce(Ask) -> Result<()>,
    mut visit: impl FnMut(Option<u8>) -> Result<()>,
) -> Result<()> {
    const SENTINEL: u64 = 256;
    let len = text.len();
    let mut cursor = TextCursor::new(context, text)?;
    let Some(last) = len.checked_sub(1) else { return visit(None) };
    let before = |position| Ok(cursor.symbol_before(position)?.unwrap_or(SENTINEL));
    let mut symbols = look_up(
        &Scratch::new(context, 16 * len),
        len,
        SENTINEL,
        memory - TextCursor::bytes(context),
        order,
        before,
    )?;
    let (window, index) = cursor.at(last)?;
    visit(Some(window.symbols()[index]))?;
    (0..len).try_for_each(|_| visit(u8::try_from(symbols.next_value()?).ok()))
}

/// Gives `visit` the text whose rows are `symbols` with the sentinel put in at `sentinel_row`, and
/// says whether there is such a text. It holds four bytes a row.
pub fn invert(
    context: &Context,
    symbols: &[u8],
    sentinel_row: usize,
    mut visit: impl FnMut(u8) -> Result<()>,
) -> Result<bool> {
    if sentinel_row > symbols.len() {
        return Ok(false);
    }
    let mut first_rows = [0; 256];
    symbols.iter().for_each(|&byte| first_rows[usize::from(byte)] += 1);
    first_rows.iter_mut().fold(1, |row, count| row + std::mem::replace(count, row));

    // The k-th row that starts with a byte is, one byte shorter, the k-th that has it as its symbol.
    let mut shorter = context.buffer(4 * (symbols.len() + 1))?;
    let shorter = shorter.typed_mut::<u32>();
    for (index, &byte) in symbols.iter().enumerate() {
        shorter[first_rows[usize::from(byte)]] = index as u32;
        first_rows[usize::from(byte)] += 1;
    }
    let mut row = sentinel_row;
    for _ in symbols {
        if row == 0 {
            return Ok(false);
        }
        let index = shorter[row] as usize;
        visit(symbols[index])?;
        row = index + usize::from(index >= sentinel_row);
    }
    Ok(true)
}
