//! Packing a text: one scan of it, and one write of each block.
//!
//! Stretches are packed on their own, so the bytes do not depend on how many threads share them.

use super::block::{self, HEADER_BYTES, LONGEST_PIECE, PIECE_HEADER_BYTES, StoredPiece};
use super::codec::Encoder;
use super::map;
use crate::block::{
    BlockNo, Buffer, CHECKSUM_BYTES, CheckedFile, CheckedWriter, Context, Meter, Scratch, Writer,
};
use crate::error::{IoContext, Result};
use crate::parallel;
use crate::text::{Text, Window};
use std::ops::Range;
use std::path::Path;

/// Writes all of `text` to `out`. It holds up to half of M.
pub fn pack(
    context: &Context,
    text: &dyn Text,
    mut out: CheckedWriter,
    meter: Meter,
) -> Result<CheckedFile> {
    let stretch_len = map::stretch_len(context.block_size());
    let stretches = (0..text.len())
        .step_by(stretch_len as usize)
        .map(|start| start..text.len().min(start + stretch_len));
    let payload_bytes = out.payload().len();
    let mut maps = Writer::new(Scratch::new(context, 0).device(), context.stream_buffer()?);
    let mut map = vec![0; payload_bytes];
    let mut note_stretch = |out: &CheckedWriter, offsets: &[u32]| {
        map.fill(0);
        map::write(BlockNo(out.next_block().0 - offsets.len() as u64), offsets, &mut map);
        context.advance(meter.items(stretch_len.min(text.len()), text.len()));
        maps.write(&map)
    };

    // A thread keeps a stretch's blocks until those before it are written.
    let most_bytes =
        (stretch_len.min(text.len()) as usize / 48 * 100 / payload_bytes + 2) * payload_bytes;
    let affordable = context.memory() / 2 / (most_bytes + StretchPacker::bytes(context));
    let workers = affordable.min(context.options().threads).min(stretches.clone().count());
    if workers < 2 || stretch_len < 1 << 17 {
        let mut packer = StretchPacker::new(context, text)?;
        for stretch in stretches {
            let offsets = packer.pack(stretch, |payload| out.append(payload))?;
            note_stretch(&out, &offsets)?;
        }
    } else {
        let worker = |_| Ok((StretchPacker::new(context, text)?, context.buffer(most_bytes)?));
        let workers = (0..workers).map(worker).collect::<Result<Vec<_>>>()?;
        parallel::share_in_order(
            workers,
            stretches,
            |(packer, blocks), stretch| {
                let mut free = blocks.chunks_mut(payload_bytes);
                packer.pack(stretch, |payload| {
                    free.next()
                        .expect("a block holds 0.48 B bytes of text")
                        .copy_from_slice(payload);
                    Ok(())
                })
            },
            |(_, blocks), offsets| {
                out.append(&blocks[..offsets.len() * payload_bytes])?;
                note_stretch(&out, &offsets)
            },
        )?;
    }

    if out.next_block().0 > 1 {
        let mut maps = maps.finish()?.drain(context.stream_buffer()?);
        while !maps.is_finished() {
            maps.read(out.payload())?;
            out.seal()?;
        }
    }
    out.finish()
}

/// Turns stretches of text into pieces.
pub struct Packer {
    encoder: Encoder,
    ends: Vec<u8>,
}

impl Packer {
    pub fn new() -> Result<Packer> {
        Ok(Packer {
            encoder: Encoder::new().or_cannot("allocate", Path::new("memory"))?,
            ends: Vec::new(),
        })
    }

    /// The bytes that `text`, without document ends, would take as pieces.
    pub fn measure(&mut self, text: &[u8]) -> Result<usize> {
        self.ends.clear();
        text.chunks(LONGEST_PIECE).map(|text| Ok(self.piece(0, text)?.stored_bytes())).sum()
    }

    fn piece<'a>(&'a mut self, start: u64, text: &'a [u8]) -> Result<StoredPiece<'a>> {
        let (codec, body) =
            self.encoder.encode(text).or_cannot("compress", Path::new("the text"))?;
        Ok(StoredPiece { start, len: text.len(), codec, ends: &self.ends, body })
    }

    fn piece_of<'a>(
        &'a mut self,
        window: &'a Window,
        text: Range<usize>,
    ) -> Result<StoredPiece<'a>> {
        self.ends.clear();
        let mut passed = text.start;
        while let last = window.next_document_end(passed, text.end)
            && last < text.end
        {
            block::push_distance(last + 1 - passed, &mut self.ends);
            passed = last + 1;
        }
        self.piece(window.start() + text.start as u64, &window.symbols()[text])
    }
}

struct StretchPacker<'a> {
    text: &'a dyn Text,
    window: Window,
    staging: Buffer,
    packer: Packer,
    payload: Vec<u8>,
    /// Stored bytes for a byte of text in the last piece, from which the next one's length is guessed.
    ratio: f64,
}

impl<'a> StretchPacker<'a> {
    fn window_len(context: &Context) -> usize {
        context.lone_stream_bytes() + LONGEST_PIECE
    }

    /// Its memory, with zstd's.
    fn bytes(context: &Context) -> usize {
        Window::bytes(StretchPacker::window_len(context), 1)
            + context.lone_stream_bytes()
            + context.block_size()
            + (256 << 10)
    }

    fn new(context: &Context, text: &'a dyn Text) -> Result<StretchPacker<'a>> {
        Ok(StretchPacker {
            text,
            window: Window::new(context, text, StretchPacker::window_len(context))?,
            staging: context.stream_buffer()?,
            packer: Packer::new()?,
            payload: vec![0; context.block_size() - CHECKSUM_BYTES],
            ratio: 0.0,
        })
    }

    /// Gives `emit` a stretch's blocks. The result is the offset in the stretch of each.
    fn pack(
        &mut self,
        stretch: Range<u64>,
        mut emit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<Vec<u32>> {
        let mut offsets = Vec::new();
        let mut rest = stretch.clone();
        self.ratio = 0.35;
        while !rest.is_empty() {
            offsets.push((rest.start - stretch.start) as u32);
            self.payload.fill(0);
            block::write_header(rest.start, &mut self.payload);
            let mut filled = HEADER_BYTES;
            // What is left then is not worth a piece.
            let full = self.payload.len() - (self.payload.len() / 32).clamp(24, 256);
            while filled < full && !rest.is_empty() {
                filled += self.add_piece(&mut rest, filled)?;
            }
            emit(&self.payload)?;
        }
        Ok(offsets)
    }

    /// Takes a piece off `rest` that fits the payload from `filled` on, and gives its stored bytes.
    fn add_piece(&mut self, rest: &mut Range<u64>, filled: usize) -> Result<usize> {
        let longest = (rest.end - rest.start).min(LONGEST_PIECE as u64) as usize;
        if rest.start + longest as u64 > self.window.start() + self.window.len() as u64 {
            self.window.load(self.text, rest.start, &mut self.staging)?;
        }
        let first = (rest.start - self.window.start()) as usize;
        let room = &mut self.payload[filled..];
        // A byte takes at most one for itself and one for a document's end.
        let certain = longest.min((room.len() - PIECE_HEADER_BYTES) / 2);
        // Short pieces compress badly, so the room is shared evenly among as few as will fill it.
        let fitting = room.len() as f64 / self.ratio;
        let pieces = (fitting / LONGEST_PIECE as f64 - 0.03).ceil().max(1.0);
        let mut len = (0.985 * fitting / pieces) as usize;
        loop {
            len = len.clamp(certain, longest);
            let piece = self.packer.piece_of(&self.window, first..first + len)?;
            let stored = piece.stored_bytes();
            if stored <= room.len() {
                piece.write(room);
                // A scrap at a block's end says little of the text.
                if len >= LONGEST_PIECE / 4 || filled == HEADER_BYTES {
                    self.ratio = stored as f64 / len as f64;
                }
                rest.start += len as u64;
                return Ok(stored);
            }
            len = len * (room.len() - room.len() / 50) / stored;
        }
    }
}
