//! Arrow IPC files and streams. The crate parses each message's description, and the buffers of the
//! wanted columns are streamed from where they lie. So a batch need not fit in memory, as it must for
//! the usual reader: Hugging Face puts a thousand documents in one, however long they are.

mod additions;
mod batch;
mod body;
mod buffers;
#[cfg(feature = "parquet")]
mod embedded;
mod filter;
mod messages;
mod reader;
mod rewrite;
mod schema;

#[cfg(feature = "parquet")]
pub use embedded::{coded_paths, extended_schema};
pub use reader::read_arrow;
pub use rewrite::{check_arrow, rewrite_arrow};
