//! The column of a Parquet file that lists each row's ranges, as a list of lists of two numbers.

use super::pages::guarded;
use crate::error::Result;
use crate::input::records::columns::edited::EditedRows;
use crate::input::records::held::{MARK_FIELD, already_marked};
use parquet::column::writer::ColumnWriterImpl;
use parquet::data_type::Int64Type;
use parquet::file::metadata::KeyValue;
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::{Type, TypePtr};
use std::path::Path;

/// The definition levels of a list without ranges, and of a number.
const EMPTY: i16 = 1;
const NUMBER: i16 = 5;
/// What a number takes with its two levels, and again in the writer.
const NUMBER_BYTES: u64 = 32;

pub fn add_to_schema(root: &Type, path: &Path) -> Result<TypePtr> {
    if root.get_fields().iter().any(|field| field.name() == MARK_FIELD) {
        return Err(already_marked(path));
    }
    let list = |name: &str, element: &str| {
        format!("optional group {name} (LIST) {{ repeated group list {{ {element} }} }}")
    };
    let field = list(MARK_FIELD, &list("element", "optional int64 element;"));
    let added = guarded(|| parse_message_type(&format!("message marks {{ {field} }}")))?;
    let fields = [root.get_fields(), added.get_fields()].concat();
    guarded(|| Type::group_type_builder(root.name()).with_fields(fields).build()).map(Into::into)
}

/// Arrow and Spark store a schema of their own, which must not lack the new column.
pub fn add_to_note(note: KeyValue) -> Option<KeyValue> {
    match &*note.key {
        #[cfg(feature = "arrow")]
        "ARROW:schema" => {
            use base64::prelude::{BASE64_STANDARD, Engine};
            let schema = BASE64_STANDARD.decode(note.value?).ok()?;
            let marked = crate::input::records::columns::arrow::marked_schema(&schema)?;
            Some(KeyValue::new(note.key, BASE64_STANDARD.encode(marked)))
        }
        #[cfg(not(feature = "arrow"))]
        "ARROW:schema" => None,
        "org.apache.spark.sql.parquet.row.metadata" => None,
        _ => Some(note),
    }
}

pub fn write(rows: &mut EditedRows, out: &mut ColumnWriterImpl<Int64Type>) -> Result<()> {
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
