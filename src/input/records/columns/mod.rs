//! Parquet and Arrow. Each is a table whose nested fields are stored as *leaves*, a column each, and
//! only the wanted leaves are read.

#[cfg(feature = "arrow")]
pub mod arrow;
mod cell;
mod edited;
mod flags;
mod pandas;
#[cfg(feature = "parquet")]
pub mod parquet;
mod selection;
mod spelling;

pub use edited::EditedRows;
