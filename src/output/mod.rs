//! Files that are written for the user, outside any index. Each has its name only once it is whole.

mod array_file;
mod compression;
mod file;
mod partial;
mod place;
mod staged;

pub use array_file::ArrayFile;
pub use compression::{MAGIC_BYTES, check_name_fits};
pub use file::OutputFile;
pub use partial::Partial;
pub use place::check_outputs;
pub use staged::StagedFile;
