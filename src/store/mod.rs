//! The folder on disk: its manifest and segments, an open version of it, and the commits that
//! change it. The dictionary uses the same folder and commits.

mod documents;
mod folder;
mod index;
mod layout;
mod leftovers;
mod manifest;
mod reader;
mod report;
mod room;
mod segment;
mod tokenizer;
mod tokens;
mod verify;

pub use documents::Document;
pub use folder::{Purpose, WritableFolder, is_store};
pub use index::{Index, Info, QueryStats};
pub use layout::{CHECKPOINT_NAME, LOCK_NAME, is_reserved, segment_folder};
pub use manifest::{MAX_HEIGHT, Manifest, SegmentEntry, Tokens};
pub use reader::SegmentReader;
pub use report::{BuildReport, ChangeReport};
pub use room::Room;
pub use segment::Segment;
pub use tokens::{Ids, undecodable};
