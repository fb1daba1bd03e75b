//! The BWT as a file: its n bytes without the sentinel, then the sentinel's row in 8 bytes.

use crate::bits::array;
use crate::block::{Context, Spool, Transfers, Writer, names};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::output::{ArrayFile, MAGIC_BYTES, check_name_fits, check_outputs};
use crate::size::Size;
use crate::sort::Ask;
use crate::suffix::bwt;
use crate::text::{RawText, Text, Window};
use std::path::Path;

pub const TRAILER_BYTES: u64 = 8;

/// Writes the transform of `text`, from its suffix array in integers of `width` bytes.
pub fn write(
    context: &Context,
    text: &RawText,
    positions: &ArrayFile,
    width: usize,
    out: &ArrayFile,
) -> Result<()> {
    let mut positions = Spool::new(positions.file.clone(), text.len() * width as u64)
        .reader(0, context.stream_buffer()?);
    let mut out = Writer::new(out.file.clone(), context.stream_buffer()?);
    let mut row = 0;
    let mut sentinel_row = 0;
    let order = |ask: Ask| (0..text.len()).try_for_each(|_| ask(positions.uint(width)?));
    let memory = context.memory() - 2 * context.lone_stream_bytes();
    bwt::transform(context, text, memory, order, |symbol| {
        sentinel_row = if symbol.is_none() { row } else { sentinel_row };
        row += 1;
        symbol.map_or(Ok(()), |byte| out.uint(byte.into(), 1))
    })?;
    out.uint(sentinel_row, TRAILER_BYTES as usize)?;
    out.finish().map(drop)
}

/// Restores a text from the file that [`SuffixArrayBuilder::bwt`](crate::SuffixArrayBuilder::bwt)
/// writes. It works in memory, and refuses a text of more than a fifth of M, or of 4 GiB.
/// The result is the blocks moved.
pub fn unbwt(bwt: impl AsRef<Path>, text: impl AsRef<Path>, options: Options) -> Result<Transfers> {
    let path = bwt.as_ref();
    let output = text.as_ref();
    let context = &Context::new(&options, names::parent(output))?;
    check_outputs(Some(path), [output])?;
    let stored = RawText::open(context, path)?;
    let not_a_transform =
        || Error::bad_input(path, None, "it is not a BWT as 'sbtree suffix-array --bwt' writes it");
    let len = stored.len().checked_sub(TRAILER_BYTES).ok_or_else(not_a_transform)? as usize;
    let needed =
        Window::bytes(stored.len() as usize, 1) + 4 * (len + 1) + 2 * context.lone_stream_bytes();
    if len >= u32::MAX as usize {
        return Err(Error::too_large(
            format!("for the inverse transform, {}", path.display()),
            u32::MAX.into(),
        ));
    }
    if needed > context.memory() {
        let needed = Size(needed as u64 / 16 * 17);
        let memory = Size(context.memory() as u64);
        return Err(Error::bad_input(
            path,
            None,
            format!("its inverse needs a memory of {needed}, and has {memory}: raise `memory`"),
        ));
    }

    let file = ArrayFile::create(context, output)?;
    let window = Window::whole(context, &stored)?;
    let symbols = &window.symbols()[..len];
    let sentinel_row = u64::from_le_bytes(array(window.symbols(), len));
    let mut out = Writer::new(file.file.clone(), context.stream_buffer()?);
    let mut head = Vec::new();
    let emit = |byte: u8| {
        head.extend((head.len() < MAGIC_BYTES).then_some(byte));
        out.uint(byte.into(), 1)
    };
    if !bwt::invert(context, symbols, sentinel_row as usize, emit)? {
        return Err(not_a_transform());
    }
    // The text may well have been a compressed file.
    check_name_fits(output, Some(&head))?;
    out.finish()?;
    file.publish(len as u64).map(|()| context.counters().transfers())
}
