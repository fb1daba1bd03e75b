//! An Arrow schema, as far as it says where the buffers of a batch belong.

use super::buffers::OrDamage;
use super::messages::note;
use crate::error::Result;
use crate::input::peek::flaw;
use crate::input::records::columns::cell::Sort;
use crate::input::records::columns::selection::Leaf;
use polars_arrow_format::ipc::{
    DateUnit, Endianness, FieldRef, IntervalUnit, Precision, SchemaRef, TimeUnit, TypeRef,
    UnionMode, planus,
};
use std::ops::Range;

const MAX_DEPTH: usize = 64;
/// For the paths of many leaves below a long name.
const SPARE_BYTES: u64 = 1 << 20;

/// How a field's values lie in its buffers. Widths are in bytes.
#[derive(Clone, Copy)]
pub enum Shape {
    Nulls,
    Strings {
        offset_width: usize,
    },
    Views,
    Fixed {
        width: usize,
        sort: Sort,
    },
    Bits,
    Struct,
    List {
        offset_width: usize,
    },
    FixedList {
        len: u64,
    },
    /// With so many buffers beside that for nulls.
    Unread {
        buffers: usize,
        has_nulls: bool,
    },
    /// Of a later version, so that its buffers cannot be counted.
    Unknown,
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
    fn has_dictionary_for(&self, leaf: usize) -> bool {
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
    pub is_big_endian: bool,
    /// Fields may refer to each other, and so be far more than their bytes.
    bytes_left: u64,
}

impl Schema {
    /// From a message of `len` bytes.
    pub fn parse(message: SchemaRef, len: u64) -> Result<Schema> {
        let is_big_endian = message.endianness().or_damage()? == Endianness::Big;
        let bytes_left = 16 * len + SPARE_BYTES;
        let mut schema =
            Schema { fields: Vec::new(), leaves: Vec::new(), is_big_endian, bytes_left };
        for field in message.fields().or_damage()?.into_iter().flatten() {
            let field = field.or_damage()?;
            let field = schema.add(field, name_of(field).to_owned(), 0)?;
            schema.fields.push(field);
        }
        Ok(schema)
    }

    fn add(&mut self, field: FieldRef, path: String, depth: usize) -> Result<Field> {
        let left =
            self.bytes_left.checked_sub(64 + path.len() as u64).filter(|_| depth < MAX_DEPTH);
        self.bytes_left = left.ok_or_else(|| flaw("its fields are nested too deeply"))?;
        let shape = shape_of(field).unwrap_or(Shape::Unknown);
        let dictionary = field.dictionary().or_damage()?.map(|dictionary| -> Result<_> {
            let bits = dictionary
                .index_type()
                .or_damage()?
                .map_or(Ok(32), |index| index.bit_width().or_damage())?;
            Ok((dictionary.id().or_damage()?, bytes_of(bits)))
        });
        let dictionary = dictionary.transpose()?;
        let first = self.leaves.len();
        let mut children = Vec::new();
        for child in
            field.children().or_damage()?.into_iter().flatten().filter(|_| dictionary.is_none())
        {
            let child = child.or_damage()?;
            let step = if let Shape::Struct = shape {
                format!(".{}", name_of(child))
            } else {
                "[]".to_owned()
            };
            children.push(self.add(child, path.clone() + &step, depth + 1)?);
        }
        let sort = match shape {
            _ if dictionary.is_some_and(|(_, width)| ![1, 2, 4, 8].contains(&width)) => {
                Some(Sort::Other)
            }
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

    pub fn has_dictionary_for(&self, leaf: usize) -> bool {
        self.fields.iter().any(|field| field.has_dictionary_for(leaf))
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

fn name_of<'f>(field: FieldRef<'f>) -> &'f str {
    field.name().map_or("\u{fffd}", Option::unwrap_or_default)
}

fn bytes_of(bits: i32) -> usize {
    bits.unsigned_abs() as usize / 8
}

fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    }
}

fn shape_of(field: FieldRef) -> planus::Result<Shape> {
    let fixed = |width, sort| Shape::Fixed { width, sort };
    // One of another width can still be passed over, and copied.
    let number = |bits: i32, most: i32, sort| {
        let is_read = (8..=most).contains(&bits) && bits.count_ones() == 1;
        fixed(bytes_of(bits), if is_read { sort } else { Sort::Other })
    };
    let interval = |widths: [u8; 3], per_second| {
        fixed(widths.iter().sum::<u8>().into(), Sort::Interval { widths, per_second })
    };
    let Some(kind) = field.type_()? else { return Ok(Shape::Unknown) };
    Ok(match kind {
        TypeRef::Null(_) => Shape::Nulls,
        TypeRef::Utf8(_) | TypeRef::Binary(_) => Shape::Strings { offset_width: 4 },
        TypeRef::LargeUtf8(_) | TypeRef::LargeBinary(_) => Shape::Strings { offset_width: 8 },
        TypeRef::Utf8View(_) | TypeRef::BinaryView(_) => Shape::Views,
        TypeRef::Bool(_) => Shape::Bits,
        TypeRef::Int(int) => {
            let sort = if int.is_signed()? { Sort::Signed } else { Sort::Unsigned };
            number(int.bit_width()?, 128, sort)
        }
        TypeRef::FloatingPoint(float) => match float.precision()? {
            Precision::Half => fixed(2, Sort::Float),
            Precision::Single => fixed(4, Sort::Float),
            Precision::Double => fixed(8, Sort::Float),
        },
        TypeRef::Date(date) => match date.unit()? {
            DateUnit::Day => fixed(4, Sort::Date { per_day: 1 }),
            DateUnit::Millisecond => fixed(8, Sort::Date { per_day: 86_400_000 }),
        },
        TypeRef::Timestamp(stamp) => {
            let per_second = per_second(stamp.unit()?);
            fixed(8, Sort::Instant { per_second, is_utc: stamp.timezone()?.is_some() })
        }
        TypeRef::Struct(_) => Shape::Struct,
        TypeRef::List(_) | TypeRef::Map(_) => Shape::List { offset_width: 4 },
        TypeRef::LargeList(_) => Shape::List { offset_width: 8 },
        TypeRef::FixedSizeList(list) => Shape::FixedList { len: list.list_size()? as u64 },
        TypeRef::Decimal(decimal) => {
            number(decimal.bit_width()?, 256, Sort::Decimal { scale: decimal.scale()? })
        }
        TypeRef::Time(time) => {
            number(time.bit_width()?, 64, Sort::TimeOfDay { per_second: per_second(time.unit()?) })
        }
        TypeRef::Interval(own) => match own.unit()? {
            IntervalUnit::YearMonth => interval([4, 0, 0], 1),
            IntervalUnit::DayTime => interval([0, 4, 4], 1_000),
            IntervalUnit::MonthDayNano => interval([4, 4, 8], 1_000_000_000),
        },
        TypeRef::Duration(own) => fixed(8, Sort::Duration { per_second: per_second(own.unit()?) }),
        TypeRef::FixedSizeBinary(bytes) => {
            let extension = note(field.custom_metadata().ok().flatten(), "ARROW:extension:name");
            match (bytes.byte_width()? as usize, extension) {
                (16, Some("arrow.uuid")) => fixed(16, Sort::Uuid),
                (width, _) => fixed(width, Sort::of_fixed_bytes(width)),
            }
        }
        TypeRef::Union(union) => Shape::Unread {
            buffers: if union.mode()? == UnionMode::Dense { 2 } else { 1 },
            has_nulls: false,
        },
        TypeRef::RunEndEncoded(_) => Shape::Unread { buffers: 0, has_nulls: false },
        TypeRef::ListView(_) | TypeRef::LargeListView(_) => {
            Shape::Unread { buffers: 2, has_nulls: true }
        }
    })
}
