//! What pandas notes about a frame in a file's metadata, as JSON.
//!
//! It stores an index that is a range of numbers only there, by its start and step, and forgets it if the
//! file has another number of rows. So a copy that may lose rows gets those numbers as a column.

use super::flags::Flags;
use super::selection::Leaf;
use serde_json::{Value, json};
use std::ops::Range;

pub const NOTE_KEY: &str = "pandas";
/// What pandas calls the column of an index whose name cannot be a column's.
const UNNAMED: &str = "__index_level_0__";

pub struct RangeIndex {
    /// The name of the new column.
    pub column: String,
    /// The note, with that column as the index.
    pub note: String,
    next: i64,
    step: i64,
}

impl RangeIndex {
    /// `None` if the index is a column already, is not of the file's `rows`, or only counts them from 0.
    pub fn of(
        note: &str,
        leaves: &[Leaf],
        rows: impl FnOnce() -> Option<u64>,
    ) -> Option<RangeIndex> {
        let (place, index) = member(note, "index_columns")?;
        let [range] = &index.as_array()?[..] else { return None };
        let [start, stop, step] = ["start", "stop", "step"].map(|key| range[key].as_i64());
        let (start, stop, step, name) = (start?, stop?, step?, &range["name"]);
        let span = if (start < stop) == (step > 0) { stop.abs_diff(start) } else { 0 };
        let len = span.div_ceil(step.unsigned_abs().max(1));
        let is_plain = name.is_null() && (start, step) == (0, 1);
        if range["kind"] != "range" || is_plain || step == 0 || Some(len) != rows() {
            return None;
        }
        let is_free = |name: &&str| !leaves.iter().any(|leaf| leaf.is_in_field(name));
        let column = name.as_str().into_iter().chain([UNNAMED]).find(is_free)?;

        let mut note = note.to_owned();
        note.replace_range(place, &json!([column]).to_string());
        let (place, mut columns) = member(&note, "columns")?;
        columns.as_array_mut()?.push(json!({
            "name": name,
            "field_name": column,
            "pandas_type": "int64",
            "numpy_type": "int64",
            "metadata": null,
        }));
        note.replace_range(place, &columns.to_string());
        Some(RangeIndex { column: column.to_owned(), note, next: start, step })
    }

    pub fn pass(&mut self, rows: u64) {
        self.next = self.next.wrapping_add(self.step.wrapping_mul(rows as i64));
    }

    /// Passes the next rows, and gives the numbers of those that are `kept`.
    pub fn take<'k>(&mut self, kept: &'k Flags) -> impl Iterator<Item = i64> + use<'k> {
        let (first, step) = (self.next, self.step);
        let number = move |row: u64| first.wrapping_add(step.wrapping_mul(row as i64));
        self.pass(kept.len());
        (0..kept.len()).filter(|&row| kept.get(row)).map(number)
    }
}

/// The names of the columns that are categories.
#[cfg(feature = "parquet")]
pub fn categorical_columns(note: &str) -> Vec<String> {
    let Some((_, Value::Array(columns))) = member(note, "columns") else { return Vec::new() };
    let categorical = columns.iter().filter(|column| column["pandas_type"] == "categorical");
    let names = categorical.filter_map(|own| own["field_name"].as_str().or(own["name"].as_str()));
    names.map(str::to_owned).collect()
}

/// The first value under `key`, and its place. The rest is not parsed: a frame's attributes may hold a NaN.
fn member(note: &str, key: &str) -> Option<(Range<usize>, Value)> {
    let key = format!("\"{key}\":");
    let start = note.find(&key)? + key.len();
    let mut values = serde_json::Deserializer::from_str(&note[start..]).into_iter();
    let value = values.next()?.ok()?;
    Some((start..start + values.byte_offset(), value))
}
