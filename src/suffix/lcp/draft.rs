//! The draft: the suffix order with the lcps that the sort's own keys reveal.
//!
//! An entry is a position, a code and a branching byte. The code is a short lcp, or says which
//! kind of long one is still missing.

use crate::bits::{byte_mask, line, short_common_prefix};
use crate::block::{Context, Device, Regions, Spool, Writer};
use crate::error::Result;
use crate::sort::MAX_KEY;
use crate::suffix::Plan;
use crate::suffix::dcx::Part;
use crate::suffix::doubling::{Order, Tag};
use std::sync::Arc;

const REDUCIBLE: u8 = 254;
const IRREDUCIBLE: u8 = 255;

#[derive(Clone, Copy)]
pub enum Lcp {
    Short { lcp: u8, branch: u8 },
    Reducible,
    Irreducible,
}

/// The code of a missing lcp, from the bytes before the suffix and before its predecessor.
#[inline(always)]
fn long_code(byte: Option<u8>, other: Option<u8>) -> u8 {
    if byte.is_some() & (byte == other) { REDUCIBLE } else { IRREDUCIBLE }
}

pub struct Draft {
    device: Arc<dyn Device>,
    len: u64,
    pub position_bytes: usize,
}

impl Draft {
    pub fn new(device: Arc<dyn Device>, len: u64, plan: Plan) -> Draft {
        Draft { device, len, position_bytes: plan.int_bytes(len) }
    }

    /// Where the entry of `rank` starts.
    pub fn offset(&self, rank: u64) -> u64 {
        rank * (self.position_bytes + 2) as u64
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
            let shared = short_common_prefix(&last_key, line(&record.key, 0), symbols);
            let lcp = shared.min(length).min(last_length);
            let (code, branch) = if std::mem::take(&mut follows_other_part) {
                (IRREDUCIBLE, 0)
            } else if lcp == symbols && length > symbols {
                (long_code(byte, last_byte), 0)
            } else {
                (lcp as u8, if lcp < length { record.key[lcp] } else { 0 })
            };
            last_key.copy_from_slice(&record.key[..=MAX_KEY]);
            (last_length, last_byte) = (length, byte);
            self.write_entry(&mut out, layout.position(record), code, branch)
        })?;
        out.finish().map(drop)
    }

    /// Writes the whole draft from an order that shows no lcp but the first.
    pub fn write_order(&self, context: &Context, mut order: Order) -> Result<()> {
        let mut out = Writer::new(self.device.clone(), context.stream_buffer()?);
        let mut last_byte = None;
        for rank in 0..self.len {
            let Tag { position, first_byte, byte_before } = order.next()?;
            let code = if rank == 0 { 0 } else { long_code(byte_before, last_byte) };
            last_byte = byte_before;
            self.write_entry(&mut out, position, code, first_byte)?;
        }
        out.finish().map(drop)
    }

    #[inline(always)]
    fn write_entry(&self, out: &mut Writer, position: u64, code: u8, branch: u8) -> Result<()> {
        let fork = u64::from(u16::from_le_bytes([code, branch]));
        out.uint(fork << (8 * self.position_bytes) | position, self.position_bytes + 2)
    }

    /// Gives `visit` every position in suffix order.
    #[inline(always)]
    pub fn for_each(
        &self,
        context: &Context,
        mut visit: impl FnMut(u64, Lcp) -> Result<()>,
    ) -> Result<()> {
        let spool = Spool::new(self.device.clone(), self.offset(self.len));
        let mut reader = spool.reader(0, context.stream_buffer()?);
        for _ in 0..self.len {
            let entry = reader.uint(self.position_bytes + 2)?;
            let lcp = match ((entry >> (8 * self.position_bytes)) as u16).to_le_bytes() {
                [REDUCIBLE, _] => Lcp::Reducible,
                [IRREDUCIBLE, _] => Lcp::Irreducible,
                [lcp, branch] => Lcp::Short { lcp, branch },
            };
            visit(entry & byte_mask(self.position_bytes), lcp)?;
        }
        Ok(())
    }
}
