//! One leaf of an Arrow batch, row by row: a chain of nodes from a field of the table down to the leaf.

use super::buffers::{Bits, Buffer, Offsets, OrDamage, damage};
use super::messages::Message;
use super::schema::{Field, Schema, Shape};
use crate::bits::from_little_endian;
use crate::error::Result;
use crate::input::allowance::{Allowance, Claim};
use crate::input::peek::flaw;
use crate::input::records::columns::cell::{Cell, Column, Sort, Visit};
use crate::input::seekable::{Room, Seekable, Spill};
use polars_arrow_format::ipc::{CompressionType, MetadataVersion, RecordBatchRef};
use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::rc::Rc;

/// Nulls take no bytes, so only this bounds the work that a few damaged ones can ask for.
const MOST_VALUES: u64 = 1 << 31;
pub const LONGEST_INLINE_VIEW: u64 = 12;

pub type Dictionaries = HashMap<i64, Rc<Dictionary>>;

#[derive(Default)]
pub struct Dictionary {
    bytes: Vec<u8>,
    /// Where each value ends, and unless it is null, whether it is a literal.
    entries: Vec<(usize, Option<bool>)>,
    claims: Vec<Claim>,
}

impl Dictionary {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn reserve(&mut self, bytes: u64, entries: u64, allowance: &Allowance) -> Result<()> {
        self.claims.push(allowance.claim(bytes + 16 * entries, "the dictionary of a column")?);
        self.bytes.reserve_exact(bytes as usize);
        self.entries.reserve_exact(entries as usize);
        Ok(())
    }

    pub fn fill_with_nulls(&mut self, len: usize) {
        self.entries.resize(len, (self.bytes.len(), None));
    }

    pub fn add(&mut self, index: usize, cell: Cell) {
        self.fill_with_nulls(index + 1);
        self.bytes.extend_from_slice(cell.bytes());
        self.entries[index] = (self.bytes.len(), Some(matches!(cell, Cell::Literal(_))));
    }

    fn visit(&self, index: usize, visit: Visit) -> Result<()> {
        let &(end, is_literal) =
            self.entries.get(index).ok_or_else(|| damage("a value is not in its dictionary"))?;
        let bytes =
            &self.bytes[index.checked_sub(1).map_or(0, |before| self.entries[before].0)..end];
        match is_literal {
            None => Ok(()),
            Some(false) => visit(Cell::Text(bytes)),
            Some(true) => visit(Cell::Literal(&String::from_utf8_lossy(bytes))),
        }
    }
}

pub struct Batch<'b> {
    pub rows: u64,
    pub codec: Option<CompressionType>,
    is_big_endian: bool,
    /// Whether unions and run ends have a buffer for nulls, as they had until version 1.0.
    has_nulls_everywhere: bool,
    message: RecordBatchRef<'b>,
    body: Seekable,
    room: Room<'b>,
}

/// The fields, the buffers and the fields of views that come before one, depth first.
#[derive(Default)]
pub struct Place {
    nodes: usize,
    buffers: usize,
    views: usize,
}

/// How many values a field has in a batch.
pub struct Counts {
    pub len: u64,
    pub nulls: u64,
}

struct Node {
    left: u64,
    /// Absent if no value is null.
    validity: Option<Bits>,
    values: Values,
}

enum Values {
    Nulls,
    Strings(Offsets, Buffer),
    Views(Buffer, Vec<Seekable>),
    /// With room for one value.
    Fixed(Buffer, Vec<u8>, Sort),
    Bits(Bits),
    Coded(Buffer, usize, Rc<Dictionary>),
    Struct(Box<Node>),
    List(Offsets, Box<Node>),
    FixedList(u64, Box<Node>),
}

fn lacking() -> crate::Error {
    damage("a batch lacks what its schema has")
}

impl<'b> Batch<'b> {
    /// The batch that `whole` has as its `message`.
    pub fn new(
        message: RecordBatchRef<'b>,
        whole: &Message,
        schema: &Schema,
        room: Room<'b>,
    ) -> Result<Batch<'b>> {
        let rows = Some(message.length().or_damage()? as u64).filter(|&rows| rows <= MOST_VALUES);
        Ok(Batch {
            rows: rows.ok_or_else(|| damage("a batch has too many rows"))?,
            codec: match message.compression().or_damage()? {
                Some(compression) => Some(compression.codec().or_damage()?),
                None => whole.noted_codec()?,
            },
            is_big_endian: schema.is_big_endian,
            has_nulls_everywhere: whole.version()? == MetadataVersion::V4,
            message,
            body: whole.body.clone(),
            room,
        })
    }

    pub fn column(
        &self,
        fields: &[Field],
        leaf: usize,
        dictionaries: &Dictionaries,
    ) -> Result<Box<dyn Column>> {
        let node = self.node(fields, leaf, Place::default(), dictionaries)?;
        if node.left == self.rows {
            Ok(node)
        } else {
            Err(damage("a column is not as long as its batch"))
        }
    }

    fn buffer_count(&self, field: &Field, place: &Place) -> Result<usize> {
        Ok(match field.shape {
            _ if field.dictionary.is_some() => 2,
            Shape::Nulls => 0,
            Shape::Struct | Shape::FixedList { .. } => 1,
            Shape::Fixed { .. } | Shape::Bits | Shape::List { .. } => 2,
            Shape::Strings { .. } => 3,
            Shape::Views => {
                let counts = self.message.variadic_buffer_counts().or_damage()?;
                2 + counts
                    .and_then(|counts| u32::try_from(counts.get(place.views)?).ok())
                    .ok_or_else(lacking)? as usize
            }
            Shape::Unread { buffers, has_nulls } => {
                buffers + usize::from(has_nulls || self.has_nulls_everywhere)
            }
            Shape::Unknown => {
                return Err(flaw("a column of an unknown type hides where the later ones lie"));
            }
        })
    }

    pub fn node_at(&self, place: &Place) -> Result<Counts> {
        let nodes = self.message.nodes().or_damage()?;
        let node = nodes.and_then(|all| all.get(place.nodes)).ok_or_else(lacking)?;
        Ok(Counts { len: node.length() as u64, nulls: node.null_count() as u64 })
    }

    /// Moves to the field's first child, and gives the numbers of its own buffers.
    pub fn enter(&self, field: &Field, place: &mut Place) -> Result<Range<usize>> {
        let first = place.buffers;
        place.buffers += self.buffer_count(field, place)?;
        place.nodes += 1;
        place.views += usize::from(field.has_views());
        Ok(first..place.buffers)
    }

    fn pass(&self, field: &Field, place: &mut Place) -> Result<()> {
        self.enter(field, place)?;
        field.children.iter().try_for_each(|child| self.pass(child, place))
    }

    pub fn stored(&self, number: usize) -> Result<Seekable> {
        let buffer = self
            .message
            .buffers()
            .or_damage()?
            .and_then(|all| all.get(number))
            .ok_or_else(lacking)?;
        let bytes = self.body.from(buffer.offset() as u64).slice(0..buffer.length() as u64);
        if bytes.len() == buffer.length() as u64 {
            Ok(bytes)
        } else {
            Err(damage("a buffer passes its batch's end"))
        }
    }

    pub fn buffer(&self, number: usize) -> Result<Buffer> {
        let bytes = self.stored(number)?;
        let buffer = match self.codec {
            Some(_) => Buffer::packed(bytes, self.room)?,
            None => Buffer::plain(bytes),
        };
        Ok(Buffer { is_big_endian: self.is_big_endian, ..buffer })
    }

    /// Views point anywhere, so their buffers are unpacked first.
    pub fn viewed(&self, numbers: Range<usize>) -> Result<Vec<Seekable>> {
        if self.codec.is_none() {
            return numbers.map(|number| self.stored(number)).collect();
        }
        let mut copy = Spill::new(self.room);
        let mut ranges = Vec::new();
        for number in numbers {
            let start = copy.len();
            copy.write_rest(self.buffer(number)?.bytes)?;
            ranges.push(start..copy.len());
        }
        let copy = copy.finish()?;
        Ok(ranges.into_iter().map(|range| copy.slice(range)).collect())
    }

    /// The node of that of `fields` which has the leaf. The first of them is at `place`.
    fn node(
        &self,
        fields: &[Field],
        leaf: usize,
        mut place: Place,
        dictionaries: &Dictionaries,
    ) -> Result<Box<Node>> {
        let at =
            fields.iter().position(|field| field.leaves.contains(&leaf)).ok_or_else(lacking)?;
        fields[..at].iter().try_for_each(|field| self.pass(field, &mut place))?;
        let field = &fields[at];
        let counts = self.node_at(&place)?;
        let Range { start: first, end } = self.enter(field, &mut place)?;
        let has_nulls = counts.nulls != 0 && end > first;
        let validity = has_nulls.then(|| self.buffer(first).map(Bits::new)).transpose()?;
        let own = || self.buffer(first + 1);
        let child = || self.node(&field.children, leaf, place, dictionaries);
        let values = match (field.dictionary, field.shape) {
            // A column of nothing but nulls may come before its dictionary.
            (Some((id, width)), _) => {
                Values::Coded(own()?, width, dictionaries.get(&id).cloned().unwrap_or_default())
            }
            (_, Shape::Nulls | Shape::Unread { .. } | Shape::Unknown) => Values::Nulls,
            (_, Shape::Strings { offset_width }) => {
                Values::Strings(Offsets::new(own()?, offset_width), self.buffer(first + 2)?)
            }
            (_, Shape::Views) => Values::Views(own()?, self.viewed(first + 2..end)?),
            (_, Shape::Fixed { width, sort }) => Values::Fixed(own()?, vec![0; width], sort),
            (_, Shape::Bits) => Values::Bits(Bits::new(own()?)),
            (_, Shape::Struct) => Values::Struct(child()?),
            (_, Shape::List { offset_width }) => {
                Values::List(Offsets::new(own()?, offset_width), child()?)
            }
            (_, Shape::FixedList { len }) => Values::FixedList(len, child()?),
        };
        let is_bounded = !matches!(values, Values::Nulls) || counts.len <= MOST_VALUES;
        is_bounded
            .then(|| Box::new(Node { left: counts.len, validity, values }))
            .ok_or_else(lacking)
    }
}

impl Node {
    /// Takes `count` values. Under a null they may be anything, so they are not `wanted`.
    fn take(&mut self, count: u64, wanted: bool, visit: Visit) -> Result<()> {
        self.left = self
            .left
            .checked_sub(count)
            .ok_or_else(|| damage("a list passes the end of its values"))?;
        for _ in 0..count {
            let wanted = self.validity.as_mut().map_or(Ok(true), Bits::next)? && wanted;
            self.values.take(wanted, visit)?;
        }
        Ok(())
    }
}

impl Values {
    fn take(&mut self, wanted: bool, visit: Visit) -> Result<()> {
        let nowhere: Visit = &mut |_| Ok(());
        let visit = if wanted { visit } else { &mut |_: Cell| Ok(()) };
        match self {
            Values::Nulls => Ok(()),
            Values::Strings(offsets, bytes) => {
                let (unused, len) = offsets.next()?;
                bytes.string(unused, nowhere)?;
                bytes.string(len, visit)
            }
            Values::Views(views, buffers) => read_view(views, buffers, wanted, visit),
            Values::Fixed(buffer, value, sort) => {
                buffer.bytes.read_exact(value).or_damage()?;
                if buffer.is_big_endian {
                    sort.swap(value);
                }
                sort.visit(value, visit)
            }
            Values::Bits(bits) => Sort::Boolean.visit(&[bits.next()?.into()], visit),
            Values::Coded(codes, width, dictionary) => {
                let code = codes.uint(*width)?;
                if wanted { dictionary.visit(code as usize, visit) } else { Ok(()) }
            }
            Values::Struct(child) => child.take(1, wanted, visit),
            Values::List(offsets, child) => {
                let (unused, len) = offsets.next()?;
                child.take(unused, false, nowhere)?;
                child.take(len, wanted, visit)
            }
            Values::FixedList(len, child) => child.take(*len, wanted, visit),
        }
    }
}

/// Takes a view into `buffers`, and gives `visit` its string if that is `wanted`.
pub fn read_view(
    views: &mut Buffer,
    buffers: &[Seekable],
    wanted: bool,
    visit: Visit,
) -> Result<()> {
    let mut view = [0; 16];
    views.bytes.read_exact(&mut view).or_damage()?;
    let [len, buffer, start] = [0, 8, 12].map(|at| {
        let number = from_little_endian(&view[at..at + 4]) as u32;
        u64::from(if views.is_big_endian { number.swap_bytes() } else { number })
    });
    match buffers.get(buffer as usize) {
        _ if !wanted => Ok(()),
        _ if len <= LONGEST_INLINE_VIEW => visit(Cell::Text(&view[4..][..len as usize])),
        Some(buffer) => Buffer::plain(buffer.slice(start..start + len)).string(len, visit),
        None => Err(lacking()),
    }
}

impl Column for Node {
    fn next_row(&mut self, visit: Visit) -> Result<()> {
        self.take(1, true, visit)
    }
}
