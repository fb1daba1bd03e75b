//! The draft: the suffix order with the lcps that the sort's own keys reveal.
//!
//! An entry is a position, in as many bits as the text needs, and a code. The code is a shallow fork, or says that the fork is long.
//! Where not every entry is a key, a bit below the position marks those that are not. Beside the draft
//! go the pairs of the long forks that are irreducible.

use super::pairs::{Pair, PairWidths, Pairs, PairsInput};
use crate::bits::{line, short_common_prefix};
use crate::block::{BitsReader, BitsWriter, Buffer, Context, Device, Regions, Spool, Writer};
use crate::error::Result;
use crate::sort::MAX_KEY;
use crate::suffix::Plan;
use crate::suffix::dcx::Part;
use crate::suffix::doubling::{Order, Tag};
use crate::text::Fork;
use std::ops::Range;
use std::sync::Arc;

/// Forks from this lcp on have no code.
const LEAST_LONG: usize = u8::MAX as usize / 9;

#[derive(Clone, Copy)]
pub struct Code(u8);

impl Code {
    pub const LONG: Code = Code(u8::MAX);

    #[inline(always)]
    pub fn short(fork: Fork) -> Code {
        Code(fork.0 as u8)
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
        (self.0 != Code::LONG.0).then_some(Fork(self.0.into()))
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

/// How many entries a draft has, and how wide they are.
#[derive(Clone, Copy)]
pub struct DraftShape {
    pub len: u64,
    /// 1 if entries are marked.
    mark_bits: u32,
    /// With the mark.
    position_bits: usize,
    /// In a pair, whose fields may be as large as the text's length.
    position_bytes: usize,
}

impl DraftShape {
    /// For the suffix at each symbol of a text of `text_len` bytes.
    pub fn new(text_len: u64, plan: Plan) -> DraftShape {
        DraftShape {
            len: plan.alphabet.symbols_in(text_len),
            mark_bits: 0,
            position_bits: plan.int_bits(text_len.saturating_sub(1)),
            position_bytes: plan.int_bytes(text_len),
        }
    }

    /// For `len` suffixes of a text of `text_len` bytes, which need not all be keys.
    pub fn sparse(len: u64, text_len: u64, plan: Plan) -> DraftShape {
        let position_bits = plan.int_bits(2 * text_len);
        DraftShape { len, mark_bits: 1, position_bits, position_bytes: position_bits.div_ceil(8) }
    }

    pub fn has_only_keys(self) -> bool {
        self.mark_bits == 0
    }

    #[inline(always)]
    fn entry_bits(self) -> usize {
        self.position_bits + 8
    }

    fn bits(self, ranks: &Range<u64>) -> Range<u64> {
        ranks.start * self.entry_bits() as u64..ranks.end * self.entry_bits() as u64
    }

    /// The byte in which the entry of `rank` starts.
    pub fn offset(self, rank: u64) -> u64 {
        self.bits(&(0..rank)).end / 8
    }

    pub fn bytes(self) -> u64 {
        self.bits(&(0..self.len)).end.div_ceil(8)
    }

    pub fn pair_widths(self) -> PairWidths {
        PairWidths { position: self.position_bytes, known: 1, tag: 0 }
    }
}

pub struct Draft {
    pub device: Arc<dyn Device>,
    pub shape: DraftShape,
}

/// Writes consecutive entries, and their pairs.
pub struct DraftWriter<'a> {
    shape: DraftShape,
    out: BitsWriter,
    pairs: PairsInput<'a>,
    /// The bytes that the suffixes of a long fork are sure to share and to go on after.
    known: u64,
    before: u64,
}

impl DraftWriter<'_> {
    /// A long fork is reducible if the entry before it in the text has the same, further on.
    #[inline(always)]
    pub fn push(
        &mut self,
        Entry { position, code, is_key }: Entry,
        is_reducible: bool,
    ) -> Result<()> {
        let before = std::mem::replace(&mut self.before, position);
        if code.fork().is_none() & !is_reducible {
            self.pairs.push(Pair { position, before, known: self.known, tag: 0 })?;
        }
        let marked = position << self.shape.mark_bits | u64::from(!is_key);
        self.out.push(marked << 8 | u64::from(code.0), self.shape.entry_bits())
    }

    pub fn finish(self) -> Result<()> {
        self.out.finish().and(self.pairs.finish())
    }
}

/// Whether a long fork is reducible, from the symbols before the suffix and before its predecessor.
#[inline(always)]
fn is_reducible<T: PartialEq>(symbol: Option<T>, other: Option<T>) -> bool {
    symbol.is_some() & (symbol == other)
}

impl Draft {
    /// A writer of the whole draft, from a sort whose keys have so many `symbols`.
    pub fn writer<'a>(
        &self,
        context: &Context,
        pairs: &'a Pairs,
        symbols: usize,
    ) -> Result<DraftWriter<'a>> {
        let out = BitsWriter::new(Writer::new(self.device.clone(), context.stream_buffer()?), 0);
        Ok(self.writer_to(out, pairs.input(context.stream_buffer()?), symbols))
    }

    fn writer_to<'a>(
        &self,
        out: BitsWriter,
        pairs: PairsInput<'a>,
        symbols: usize,
    ) -> DraftWriter<'a> {
        let known = symbols.min(LEAST_LONG).saturating_sub(1) as u64;
        DraftWriter { shape: self.shape, out, pairs, known, before: 0 }
    }

    /// The draft for writing from `rank` on.
    pub fn regions(&self, context: &Context, rank: u64) -> Result<Regions> {
        let bits = self.shape.bits(&(rank..self.shape.len));
        let regions = Regions::of_bits(self.device.clone(), bits.end);
        regions.continue_at_bit(bits.start, context.buffer(context.block_size())?)?;
        Ok(regions)
    }

    pub fn write_part(&self, array: &Regions, pairs: &Pairs, part: Part) -> Result<()> {
        let Part { layout, follower, .. } = part;
        let bits = self.shape.bits(&part.ranks);
        let entries =
            BitsWriter::new(array.writer_of_bits(bits.clone(), part.output_buffer()?), bits.start);
        // From here on all is counted in bytes.
        let width = layout.symbol_bytes;
        let key_bytes = layout.symbols * width;
        let mut out = self.writer_to(entries, pairs.input(part.output_buffer()?), key_bytes);
        let mut last_key = [0; MAX_KEY + 1];
        let mut last_length = 0;
        let mut last_symbol = None;
        // The suffix before a part's first is another thread's, which writes their pair.
        let mut follows_other_part = part.ranks.start > 0;
        part.for_each(|record, _| {
            let position = layout.position(record) * width as u64;
            let length = layout.length(record) * width;
            let symbol = layout.previous_symbol(record);
            let (code, needs_no_pair) = if std::mem::take(&mut follows_other_part) {
                (None, true)
            } else {
                let keys = ((&last_key, last_length), (line(&record.key, 0), length));
                (Code::between(keys.0, keys.1, key_bytes), is_reducible(symbol, last_symbol))
            };
            last_key.copy_from_slice(&record.key[..=MAX_KEY]);
            (last_length, last_symbol) = (length, symbol);
            out.push(
                Entry { position, code: code.unwrap_or(Code::LONG), is_key: true },
                needs_no_pair,
            )
        })?;
        if let Some(position) = follower.map(|symbol| symbol * width as u64) {
            out.pairs.push(Pair { position, before: out.before, known: 0, tag: 0 })?;
        }
        out.finish()
    }

    /// Writes the whole draft from an order that shows no fork but the first.
    pub fn write_order(&self, context: &Context, pairs: &Pairs, mut order: Order) -> Result<()> {
        let mut out = self.writer(context, pairs, 0)?;
        let mut last_byte = None;
        for rank in 0..self.shape.len {
            let Tag { position, byte_before } = order.next()?;
            let code = if rank == 0 { Code::short(Fork(0)) } else { Code::LONG };
            out.push(Entry { position, code, is_key: true }, is_reducible(byte_before, last_byte))?;
            last_byte = byte_before;
        }
        out.finish()
    }

    /// Gives `visit` the entries of `ranks`, in order.
    #[inline(always)]
    pub fn for_each(
        &self,
        ranks: Range<u64>,
        buffer: Buffer,
        mut visit: impl FnMut(Entry) -> Result<()>,
    ) -> Result<()> {
        let (mark_bits, entry_bits) = (self.shape.mark_bits, self.shape.entry_bits());
        let bits = self.shape.bits(&ranks);
        let all = Spool::new(self.device.clone(), self.shape.bytes());
        let mut reader = BitsReader::new(&all, bits, buffer)?;
        for _ in ranks {
            let entry = reader.take(entry_bits)?;
            let marked = entry >> 8;
            visit(Entry {
                position: marked >> mark_bits,
                code: Code(entry as u8),
                is_key: marked & u64::from(mark_bits) == 0,
            })?;
        }
        Ok(())
    }
}
