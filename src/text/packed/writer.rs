//! Packing a text: one scan of it, and one write of each block.
//!
//! Zones are packed on their own, so the bytes do not depend on how many threads share them.

use super::block::{self, HEADER_BYTES, LONGEST_PIECE, PIECE_HEADER_BYTES, StoredPiece};
use super::codec::Encoder;
use super::map;
use crate::block::{
    BlockNo, Buffer, CheckedFile, CheckedWriter, Context, Meter, OrderedWriter, Scratch, Writer,
};
use crate::error::{IoContext, Result};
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
    let zone_len = map::zone_len(context.block_size());
    let zones = text.len().div_ceil(zone_len);
    // A thread should have room for the blocks of a whole zone, to work while others have their turns.
    let block_bytes = zone_len as usize;
    let for_lanes = context.memory() / 2;
    let affordable = for_lanes / (block_bytes + ZonePacker::bytes(context));
    // Waking a thread costs more than a tiny zone.
    let worthwhile = if zone_len < 1 << 17 { 1 } else { zones as usize };
    let lanes = affordable.min(context.options().threads).min(worthwhile).max(1);

    let mut maps = Writer::new(Scratch::new(context, 0).device(), context.stream_buffer()?);
    let mut map = vec![0; out.payload().len()];
    let mut offsets = Vec::new();
    out.fill_in_turns(
        (0..lanes as u64).collect(),
        // Where not even one lane is affordable, its packer keeps half.
        block_bytes.min(for_lanes / 2),
        |lane, out| {
            let mut packer = ZonePacker::new(context, text)?;
            (lane..zones).step_by(lanes).try_for_each(|zone| {
                packer.pack(zone * zone_len..text.len().min((zone + 1) * zone_len), out)
            })
        },
        |block, offset, ends_zone| {
            offsets.push(offset);
            if !ends_zone {
                return Ok(());
            }
            map.fill(0);
            map::write(BlockNo(block.0 + 1 - offsets.len() as u64), &offsets, &mut map);
            offsets.clear();
            context.advance(meter.items(1, zones));
            maps.write(&map)
        },
    )?;

    if out.next_block().0 > 1 {
        let mut maps = maps.finish()?.drain(context.stream_buffer()?);
        while !maps.is_finished() {
            maps.read(out.payload())?;
            out.seal()?;
        }
    }
    out.finish()
}

/// Turns zones of text into pieces.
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

struct ZonePacker<'a> {
    text: &'a dyn Text,
    window: Window,
    staging: Buffer,
    packer: Packer,
    /// Stored bytes for a byte of text in the last piece, from which the next one's length is guessed.
    ratio: f64,
}

impl<'a> ZonePacker<'a> {
    fn window_len(context: &Context) -> usize {
        context.lone_stream_bytes() + LONGEST_PIECE
    }

    /// Its memory, with zstd's.
    fn bytes(context: &Context) -> usize {
        Window::bytes(ZonePacker::window_len(context), 1)
            + context.lone_stream_bytes()
            + (256 << 10)
    }

    fn new(context: &Context, text: &'a dyn Text) -> Result<ZonePacker<'a>> {
        Ok(ZonePacker {
            text,
            window: Window::new(context, text, ZonePacker::window_len(context))?,
            staging: context.stream_buffer()?,
            packer: Packer::new()?,
            ratio: 0.0,
        })
    }

    /// Writes a zone's blocks as one turn. The note on each is its offset in the zone.
    fn pack(&mut self, zone: Range<u64>, out: &mut OrderedWriter<u32>) -> Result<()> {
        let mut rest = zone.clone();
        self.ratio = 0.35;
        while !rest.is_empty() {
            let offset = (rest.start - zone.start) as u32;
            let payload = out.payload();
            block::write_header(rest.start, payload);
            let mut filled = HEADER_BYTES;
            // What is left then is not worth a piece.
            let full = payload.len() - (payload.len() / 32).clamp(24, 256);
            while filled < full && !rest.is_empty() {
                filled += self.add_piece(&mut rest, payload, filled)?;
            }
            out.seal(offset, rest.is_empty())?;
        }
        Ok(())
    }

    /// Takes a piece off `rest` that fits `payload` from `filled` on, and gives its stored bytes.
    fn add_piece(
        &mut self,
        rest: &mut Range<u64>,
        payload: &mut [u8],
        filled: usize,
    ) -> Result<usize> {
        let longest = (rest.end - rest.start).min(LONGEST_PIECE as u64) as usize;
        if rest.start + longest as u64 > self.window.start() + self.window.len() as u64 {
            self.window.load(self.text, rest.start, &mut self.staging)?;
        }
        let first = (rest.start - self.window.start()) as usize;
        let room = &mut payload[filled..];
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
