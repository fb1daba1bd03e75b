//! Parquet and Arrow. Each is a table whose nested fields are stored as *leaves*, a column each, and
//! only the wanted leaves are read.

#[cfg(feature = "arrow")]
pub mod arrow;
mod cell;
mod edited;
mod flags;
#[cfg(feature = "parquet")]
pub mod parquet;
mod selection;

pub use edited::EditedRows;
