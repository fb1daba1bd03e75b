//! The draft: the suffix order with the lcps that the sort's own keys reveal.
//!
//! An entry is a position and a code. The code is a shallow fork, or says which kind of deep one is
//! still missing. Where not every entry is a key, a bit below the position marks those that are not.

use crate::bits::{line, short_common_prefix};
use crate::block::{Context, Device, Regions, Spool, Writer};
use crate::error::Result;
use crate::sort::MAX_KEY;
use crate::suffix::Plan;
use crate::suffix::dcx::Part;
use crate::suffix::doubling::{Order, Tag};
use crate::text::Fork;
use std::sync::Arc;

const REDUCIBLE: u8 = 254;
const IRREDUCIBLE: u8 = 255;

/// Forks from this lcp on have no code.
const LEAST_LONG: usize = REDUCIBLE as usize / 9;

#[derive(Clone, Copy)]
pub struct Code(u8);

impl Code {
    pub const IRREDUCIBLE: Code = Code(IRREDUCIBLE);

    #[inline(always)]
    pub fn short(fork: Fork) -> Code {
        Code(fork.0 as u8)
    }

    /// A missing fork is reducible if the entry before it in the text has the same, further on.
    #[inline(always)]
    pub fn long(is_reducible: bool) -> Code {
        Code(if is_reducible { REDUCIBLE } else { IRREDUCIBLE })
    }

    /// That of a missing fork, from the bytes before the suffix and before its predecessor.
    #[inline(always)]
    fn after(byte: Option<u8>, other: Option<u8>) -> Code {
        Code::long(byte.is_some() & (byte == other))
    }

    /// The fork of two sorted keys, each given as its bytes and its length, that differ or end within
    /// `symbols` bytes. `None` if the later goes on past those, or the fork has no code.
    #[inline(always)]
    pub fn between(
        earlier: (&[u8; 64], usize),
        later: (&[u8; 64], usize),
        symbols: usize,
    ) -> Option<Code> {
        let lcp = short_common_prefix(earlier.0, later.0, symbols).min(earlier.1).min(later.1);
        let is_long = (lcp == symbols && later.1 > symbols) || lcp >= LEAST_LONG;
        let bit =
            Fork::bit_between((lcp < earlier.1).then_some(earlier.0[lcp]), Some(later.0[lcp]));
        (!is_long).then_some(Code::short(Fork::new(lcp as u64, bit)))
    }

    #[inline(always)]
    pub fn fork(self) -> Option<Fork> {
        (self.0 < REDUCIBLE).then_some(Fork(self.0.into()))
    }

    #[inline(always)]
    pub fn is_irreducible(self) -> bool {
        self.0 == IRREDUCIBLE
    }

    pub fn to_byte(self) -> u8 {
        self.0
    }

    pub fn from_byte(byte: u8) -> Code {
        Code(byte)
    }
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub position: u64,
    pub code: Code,
    pub is_key: bool,
}

pub struct Draft {
    device: Arc<dyn Device>,
    /// The number of entries.
    pub len: u64,
    /// 1 if entries are marked.
    mark_bits: u32,
    pub position_bytes: usize,
}

impl Draft {
    /// For all suffixes of a text.
    pub fn new(device: Arc<dyn Device>, len: u64, plan: Plan) -> Draft {
        Draft { device, len, mark_bits: 0, position_bytes: plan.int_bytes(len) }
    }

    /// For `len` suffixes of a text of `text_len` bytes, which need not all be keys.
    pub fn sparse(device: Arc<dyn Device>, len: u64, text_len: u64, plan: Plan) -> Draft {
        Draft { device, len, mark_bits: 1, position_bytes: plan.int_bytes(2 * text_len) }
    }

    /// Where the entry of `rank` starts.
    pub fn offset(&self, rank: u64) -> u64 {
        rank * (self.position_bytes + 1) as u64
    }

    pub fn writer(&self, context: &Context) -> Result<Writer> {
        Ok(Writer::new(self.device.clone(), context.stream_buffer()?))
    }

    /// The draft for writing from `rank` on.
    pub fn regions(&self, context: &Context, rank: u64) -> Result<Regions> {
        let regions = Regions::new(self.device.clone(), self.offset(self.len));
        regions.continue_at(self.offset(rank), context.buffer(context.block_size())?)?;
        Ok(regions)
    }

    pub fn write_part(&self, array: &Regions, part: Part) -> Result<()> {
        let bytes = self.offset(part.ranks.start)..self.offset(part.ranks.end);
        let mut out = array.writer(bytes, part.output_buffer()?);
        let layout = part.layout;
        let symbols = part.layout.symbols;
        let mut last_key = [0; MAX_KEY + 1];
        let mut last_length = 0;
        let mut last_byte = None;
        // The suffix before a part's first is another thread's, so that lcp is left to the text.
        let mut follows_other_part = part.ranks.start > 0;
        part.for_each(|record, _| {
            let length = layout.length(record);
            let byte = layout.previous_byte(record);
            let code = if std::mem::take(&mut follows_other_part) {
                Code::IRREDUCIBLE
            } else {
                Code::between((&last_key, last_length), (line(&record.key, 0), length), symbols)
                    .unwrap_or(Code::after(byte, last_byte))
            };
            last_key.copy_from_slice(&record.key[..=MAX_KEY]);
            (last_length, last_byte) = (length, byte);
            self.write(&mut out, Entry { position: layout.position(record), code, is_key: true })
        })?;
        out.finish().map(drop)
    }

    /// Writes the whole draft from an order that shows no fork but the first.
    pub fn write_order(&self, context: &Context, mut order: Order) -> Result<()> {
        let mut out = self.writer(context)?;
        let mut last_byte = None;
        for rank in 0..self.len {
            let Tag { position, byte_before } = order.next()?;
            let code =
                if rank == 0 { Code::short(Fork(0)) } else { Code::after(byte_before, last_byte) };
            last_byte = byte_before;
            self.write(&mut out, Entry { position, code, is_key: true })?;
        }
        out.finish().map(drop)
    }

    #[inline(always)]
    pub fn write(&self, out: &mut Writer, Entry { position, code, is_key }: Entry) -> Result<()> {
        let marked = position << self.mark_bits | u64::from(!is_key);
        out.uint(marked << 8 | u64::from(code.0), self.position_bytes + 1)
    }

    /// Gives `visit` every entry in suffix order.
    #[inline(always)]
    pub fn for_each(
        &self,
        context: &Context,
        mut visit: impl FnMut(Entry) -> Result<()>,
    ) -> Result<()> {
        let spool = Spool::new(self.device.clone(), self.offset(self.len));
        let mut reader = spool.reader(0, context.stream_buffer()?);
        for _ in 0..self.len {
            let entry = reader.uint(self.position_bytes + 1)?;
            let marked = entry >> 8;
            visit(Entry {
                position: marked >> self.mark_bits,
                code: Code(entry as u8),
                is_key: marked & u64::from(self.mark_bits) == 0,
            })?;
        }
        Ok(())
    }
}
