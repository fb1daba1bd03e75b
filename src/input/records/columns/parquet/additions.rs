//! The columns that a copy has after the file's own: pandas's index, and then the marks, which list each
//! row's ranges as lists of two numbers.

use super::pages::guarded;
use crate::error::Result;
use crate::input::records::columns::edited::EditedRows;
use crate::input::records::columns::pandas::{self, RangeIndex};
use crate::input::records::held::{MARK_FIELD, already_marked};
use parquet::basic::Type as Physical;
use parquet::column::writer::ColumnWriterImpl;
use parquet::data_type::Int64Type;
use parquet::file::metadata::KeyValue;
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::{Type, TypePtr};
use std::path::Path;

pub const ARROW_KEY: &str = "ARROW:schema";
/// The definition levels of a list without ranges, and of a number.
const EMPTY: i16 = 1;
const NUMBER: i16 = 5;
/// What a number takes with its two levels, and again in the writer.
const NUMBER_BYTES: u64 = 32;

pub fn check_unmarked(root: &Type, path: &Path) -> Result<()> {
    let is_marked = root.get_fields().iter().any(|field| field.name() == MARK_FIELD);
    if is_marked { Err(already_marked(path)) } else { Ok(()) }
}

pub fn add_to_schema(root: &Type, index: Option<&RangeIndex>, marks: bool) -> Result<TypePtr> {
    let mut fields = root.get_fields().to_vec();
    if let Some(index) = index {
        let field = Type::primitive_type_builder(&index.column, Physical::INT64);
        fields.push(guarded(|| field.build())?.into());
    }
    if marks {
        let list = |name: &str, element: &str| {
            format!("optional group {name} (LIST) {{ repeated group list {{ {element} }} }}")
        };
        let field = list(MARK_FIELD, &list("element", "optional int64 element;"));
        let added = guarded(|| parse_message_type(&format!("message marks {{ {field} }}")))?;
        fields.extend_from_slice(added.get_fields());
    }
    guarded(|| Type::group_type_builder(root.name()).with_fields(fields).build()).map(Into::into)
}

/// Arrow, pandas and Spark store a schema of their own, which must not lack a new column.
#[cfg_attr(not(feature = "arrow"), allow(unused_variables))]
pub fn add_to_note(note: KeyValue, index: Option<&RangeIndex>, marks: bool) -> Option<KeyValue> {
    match (&*note.key, index) {
        #[cfg(feature = "arrow")]
        (ARROW_KEY, _) => {
            use crate::input::records::columns::arrow::extended_schema;
            use base64::prelude::{BASE64_STANDARD, Engine};
            let schema = extended_schema(&BASE64_STANDARD.decode(note.value?).ok()?, index, marks)?;
            Some(KeyValue::new(note.key, BASE64_STANDARD.encode(schema)))
        }
        #[cfg(not(feature = "arrow"))]
        (ARROW_KEY, _) => None,
        (pandas::NOTE_KEY, Some(index)) => Some(KeyValue::new(note.key, index.note.clone())),
        ("org.apache.spark.sql.parquet.row.metadata", _) => None,
        _ => Some(note),
    }
}

pub fn write_index(
    index: &mut RangeIndex,
    rows: &EditedRows,
    out: &mut ColumnWriterImpl<Int64Type>,
) -> Result<()> {
    // Its definition level says that it is not null.
    let write = |number| out.write_batch(&[number], Some(&[1]), None).map(drop);
    guarded(|| index.take(&rows.kept).try_for_each(write))
}

pub fn write_marks(rows: &mut EditedRows, out: &mut ColumnWriterImpl<Int64Type>) -> Result<()> {
    while let Some(count) = rows.range_counts.pop_number()? {
        if count == 0 {
            guarded(|| out.write_batch(&[], Some(&[EMPTY]), Some(&[0])))?;
            continue;
        }
        let _row = rows.allowance.claim(2 * count * NUMBER_BYTES, "the ranges of a row")?;
        let numbers = (0..2 * count).map(|_| Ok(rows.ranges.pop_number()?.unwrap_or(0) as i64));
        let numbers = numbers.collect::<Result<Vec<_>>>()?;
        let mut repetitions = [1, 2].repeat(count as usize);
        repetitions[0] = 0;
        guarded(|| {
            out.write_batch(&numbers, Some(&vec![NUMBER; numbers.len()]), Some(&repetitions))
        })?;
    }
    Ok(())
}
