//! The leaves of a Parquet schema, named without the groups that only wrap a list's elements.

use crate::input::records::columns::cell::Sort;
use crate::input::records::columns::selection::Leaf;
use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::schema::types::{SchemaDescriptor, Type};

/// In the order of the file's columns.
pub fn leaves(schema: &SchemaDescriptor) -> Vec<Leaf> {
    let mut leaves = Vec::new();
    for field in schema.root_schema().get_fields() {
        add_field(field, field.name().to_owned(), &mut leaves);
    }
    leaves
}

/// The name of a field in `group` whose logical type the parser reads past, but cannot write.
pub fn of_unknown_type(group: &Type) -> Option<&str> {
    group.get_fields().iter().find_map(|field| match field.get_basic_info().logical_type_ref() {
        Some(LogicalType::_Unknown { .. }) => Some(field.name()),
        _ if field.is_group() => of_unknown_type(field),
        _ => None,
    })
}

fn is_repeated(field: &Type) -> bool {
    let info = field.get_basic_info();
    info.has_repetition() && info.repetition() == Repetition::REPEATED
}

fn add_field(field: &Type, path: String, leaves: &mut Vec<Leaf>) {
    let path = if is_repeated(field) { path + "[]" } else { path };
    if field.is_primitive() {
        return leaves.push(Leaf { path, sort: sort_of(field) });
    }
    let kind = field.get_basic_info().converted_type();
    match field.get_fields() {
        [inner] if is_repeated(inner) && kind != ConvertedType::NONE => {
            // Old writers made the repeated group the element itself, and marked that by its name.
            let is_wrapper = kind == ConvertedType::LIST
                && inner.is_group()
                && inner.name() != "array"
                && !inner.name().ends_with("_tuple");
            match is_wrapper.then(|| inner.get_fields()) {
                Some([element]) => add_field(element, path + "[]", leaves),
                _ => add_field(inner, path, leaves),
            }
        }
        members => members
            .iter()
            .for_each(|member| add_field(member, format!("{path}.{}", member.name()), leaves)),
    }
}

fn sort_of(field: &Type) -> Sort {
    use ConvertedType::*;
    let info = field.get_basic_info();
    let instant = |per_second, is_utc| Sort::Instant { per_second, is_utc };
    match (field.get_physical_type(), info.logical_type_ref(), info.converted_type()) {
        // A column of nulls.
        (_, Some(LogicalType::Unknown), _) => Sort::Text,
        (_, Some(LogicalType::Timestamp(stamp)), _) => {
            instant(per_second(&stamp.unit), stamp.is_adjusted_to_u_t_c)
        }
        (_, Some(LogicalType::Time(time)), _) => {
            Sort::TimeOfDay { per_second: per_second(&time.unit) }
        }
        (_, Some(LogicalType::Uuid), _) => Sort::Uuid,
        (_, Some(LogicalType::Float16), _) => Sort::Float,
        (_, _, TIMESTAMP_MILLIS) => instant(1_000, true),
        (_, _, TIMESTAMP_MICROS) => instant(1_000_000, true),
        (Physical::INT96, ..) => instant(1_000_000_000, false),
        (_, _, TIME_MILLIS) => Sort::TimeOfDay { per_second: 1_000 },
        (_, _, TIME_MICROS) => Sort::TimeOfDay { per_second: 1_000_000 },
        (_, _, INTERVAL) => Sort::Interval { widths: [4; 3], per_second: 1_000 },
        (_, _, DECIMAL) => Sort::Decimal { scale: field.get_scale() },
        (_, _, DATE) => Sort::Date { per_day: 1 },
        (_, _, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Sort::Unsigned,
        (Physical::INT32 | Physical::INT64, ..) => Sort::Signed,
        (Physical::BYTE_ARRAY, ..) => Sort::Text,
        (Physical::FLOAT | Physical::DOUBLE, ..) => Sort::Float,
        (Physical::BOOLEAN, ..) => Sort::Boolean,
        (Physical::FIXED_LEN_BYTE_ARRAY, ..) => match *field {
            // The parser cannot read values without bytes.
            Type::PrimitiveType { type_length: width @ 1.., .. } => {
                Sort::of_fixed_bytes(width as usize)
            }
            _ => Sort::Other,
        },
    }
}

fn per_second(unit: &TimeUnit) -> i64 {
    match unit {
        TimeUnit::MILLIS => 1_000,
        TimeUnit::MICROS => 1_000_000,
        TimeUnit::NANOS => 1_000_000_000,
    }
}
