//! An Arrow schema, as far as it says where the buffers of a batch belong.

use super::buffers::{OrDamage, damage};
use crate::error::Result;
use crate::input::peek::flaw;
use crate::input::records::columns::cell::Sort;
use crate::input::records::columns::selection::Leaf;
use polars_arrow_format::ipc::{
    DateUnit, Endianness, FieldRef, IntervalUnit, Precision, SchemaRef, TimeUnit, TypeRef,
    UnionMode,
};
use std::ops::Range;

const MAX_DEPTH: usize = 64;

/// How a field's values lie in its buffers. Widths are in bytes.
#[derive(Clone, Copy)]
pub enum Shape {
    Nulls,
    Strings { offset_width: usize },
    Views,
    Fixed { width: usize, sort: Sort },
    Bits,
    Struct,
    List { offset_width: usize },
    FixedList { len: u64 },
    Unread { buffers: usize },
}

#[derive(Clone)]
pub struct Field {
    pub shape: Shape,
    /// The id of the dictionary that has the values, and the width of the numbers that stand for them.
    pub dictionary: Option<(i64, usize)>,
    pub children: Vec<Field>,
    /// Those below it, or itself.
    pub leaves: Range<usize>,
}

impl Field {
    /// That of its own buffers, which for a dictionary hold numbers.
    pub fn stored_shape(&self) -> Shape {
        self.dictionary
            .map_or(self.shape, |(_, width)| Shape::Fixed { width, sort: Sort::Unsigned })
    }

    /// Whether the values of this leaf lie in a dictionary.
    pub fn has_dictionary_for(&self, leaf: usize) -> bool {
        (self.dictionary.is_some() && self.leaves.contains(&leaf))
            || self.children.iter().any(|child| child.has_dictionary_for(leaf))
    }

    pub fn has_views(&self) -> bool {
        matches!(self.stored_shape(), Shape::Views)
    }
}

pub struct Schema {
    pub fields: Vec<Field>,
    pub leaves: Vec<Leaf>,
    /// Fields may refer to each other, and so be far more than their bytes.
    bytes_left: u64,
}

impl Schema {
    /// From a message of `len` bytes.
    pub fn parse(message: SchemaRef, len: u64) -> Result<Schema> {
        if message.endianness().or_damage()? == Endianness::Big {
            return Err(flaw("it is big-endian Arrow, which is not read"));
        }
        let mut schema = Schema { fields: Vec::new(), leaves: Vec::new(), bytes_left: 16 * len };
        for field in message.fields().or_damage()?.into_iter().flatten() {
            let field = field.or_damage()?;
            let field = schema.add(field, name_of(field)?.to_owned(), 0)?;
            schema.fields.push(field);
        }
        Ok(schema)
    }

    fn add(&mut self, field: FieldRef, path: String, depth: usize) -> Result<Field> {
        let left =
            self.bytes_left.checked_sub(64 + path.len() as u64).filter(|_| depth < MAX_DEPTH);
        self.bytes_left = left.ok_or_else(|| damage("its fields are nested too deeply"))?;
        let shape =
            shape_of(field.type_().or_damage()?.ok_or_else(|| damage("a field has no type"))?)?;
        let dictionary = field.dictionary().or_damage()?.map(|dictionary| -> Result<_> {
            let bits = dictionary
                .index_type()
                .or_damage()?
                .map_or(Ok(32), |index| index.bit_width().or_damage())?;
            Ok((dictionary.id().or_damage()?, width_of(bits)?))
        });
        let dictionary = dictionary.transpose()?;
        let first = self.leaves.len();
        let mut children = Vec::new();
        for child in
            field.children().or_damage()?.into_iter().flatten().filter(|_| dictionary.is_none())
        {
            let child = child.or_damage()?;
            let step = if let Shape::Struct = shape {
                format!(".{}", name_of(child)?)
            } else {
                "[]".to_owned()
            };
            children.push(self.add(child, path.clone() + &step, depth + 1)?);
        }
        let sort = match shape {
            Shape::Struct | Shape::List { .. } | Shape::FixedList { .. }
                if dictionary.is_none() =>
            {
                None
            }
            Shape::Nulls | Shape::Strings { .. } | Shape::Views => Some(Sort::Text),
            Shape::Fixed { sort, .. } => Some(sort),
            Shape::Bits => Some(Sort::Boolean),
            _ => Some(Sort::Other),
        };
        if let Some(sort) = sort {
            self.leaves[first..].iter_mut().for_each(|below| below.sort = Sort::Other);
            self.leaves.push(Leaf { path, sort });
        }
        Ok(Field { shape, dictionary, children, leaves: first..self.leaves.len() })
    }

    /// The field that the values of dictionary `id` have, if `leaf` uses it.
    pub fn values_of_dictionary(&self, leaf: usize, id: i64) -> Option<Field> {
        let mut field = self.fields.iter().find(|field| field.leaves.contains(&leaf))?;
        while let Some(child) = field.children.iter().find(|child| child.leaves.contains(&leaf)) {
            field = child;
        }
        (field.dictionary?.0 == id).then(|| Field { dictionary: None, ..field.clone() })
    }
}

fn name_of<'f>(field: FieldRef<'f>) -> Result<&'f str> {
    Ok(field.name().or_damage()?.unwrap_or_default())
}

fn width_of(bits: i32) -> Result<usize> {
    [8, 16, 32, 64]
        .contains(&bits)
        .then_some(bits as usize / 8)
        .ok_or_else(|| damage("an integer has an odd width"))
}

fn shape_of(kind: TypeRef) -> Result<Shape> {
    let fixed = |width, sort| Shape::Fixed { width, sort };
    Ok(match kind {
        TypeRef::Null(_) => Shape::Nulls,
        TypeRef::Utf8(_) | TypeRef::Binary(_) => Shape::Strings { offset_width: 4 },
        TypeRef::LargeUtf8(_) | TypeRef::LargeBinary(_) => Shape::Strings { offset_width: 8 },
        TypeRef::Utf8View(_) | TypeRef::BinaryView(_) => Shape::Views,
        TypeRef::Bool(_) => Shape::Bits,
        TypeRef::Int(int) => {
            let sort = if int.is_signed().or_damage()? { Sort::Signed } else { Sort::Unsigned };
            fixed(width_of(int.bit_width().or_damage()?)?, sort)
        }
        TypeRef::FloatingPoint(float) => match float.precision().or_damage()? {
            Precision::Half => fixed(2, Sort::Other),
            Precision::Single => fixed(4, Sort::Float),
            Precision::Double => fixed(8, Sort::Float),
        },
        TypeRef::Date(date) => match date.unit().or_damage()? {
            DateUnit::Day => fixed(4, Sort::Date { per_day: 1 }),
            DateUnit::Millisecond => fixed(8, Sort::Date { per_day: 86_400_000 }),
        },
        TypeRef::Timestamp(stamp) => {
            let per_second = match stamp.unit().or_damage()? {
                TimeUnit::Second => 1,
                TimeUnit::Millisecond => 1_000,
                TimeUnit::Microsecond => 1_000_000,
                TimeUnit::Nanosecond => 1_000_000_000,
            };
            fixed(8, Sort::Instant { per_second, is_utc: stamp.timezone().or_damage()?.is_some() })
        }
        TypeRef::Struct(_) => Shape::Struct,
        TypeRef::List(_) | TypeRef::Map(_) => Shape::List { offset_width: 4 },
        TypeRef::LargeList(_) => Shape::List { offset_width: 8 },
        TypeRef::FixedSizeList(list) => {
            Shape::FixedList { len: list.list_size().or_damage()? as u64 }
        }
        TypeRef::Decimal(decimal) => {
            fixed(decimal.bit_width().or_damage()? as usize / 8, Sort::Other)
        }
        TypeRef::Time(time) => fixed(time.bit_width().or_damage()? as usize / 8, Sort::Other),
        TypeRef::Interval(interval) => match interval.unit().or_damage()? {
            IntervalUnit::YearMonth => fixed(4, Sort::Other),
            IntervalUnit::DayTime => fixed(8, Sort::Other),
            IntervalUnit::MonthDayNano => fixed(16, Sort::Other),
        },
        TypeRef::Duration(_) => fixed(8, Sort::Other),
        TypeRef::FixedSizeBinary(bytes) => {
            fixed(bytes.byte_width().or_damage()? as usize, Sort::Other)
        }
        TypeRef::Union(union) => Shape::Unread {
            buffers: if union.mode().or_damage()? == UnionMode::Dense { 2 } else { 1 },
        },
        TypeRef::RunEndEncoded(_) => Shape::Unread { buffers: 0 },
        TypeRef::ListView(_) | TypeRef::LargeListView(_) => Shape::Unread { buffers: 3 },
    })
}
