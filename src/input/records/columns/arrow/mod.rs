//! Arrow IPC files and streams. The crate parses each message's description, and the buffers of the
//! wanted columns are streamed from where they lie. So a batch need not fit in memory, as it must for
//! the usual reader: Hugging Face puts a thousand documents in one, however long they are.

mod batch;
mod body;
mod buffers;
mod filter;
mod messages;
mod reader;
mod rewrite;
mod schema;

pub use reader::read_arrow;
#[cfg(feature = "parquet")]
pub use rewrite::marked_schema;
pub use rewrite::{check_arrow, rewrite_arrow};
