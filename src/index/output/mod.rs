//! Files that are written for the user, outside any index. Each has its name only once it is whole.

mod array_file;
mod compression;
mod draft;
mod file;
mod place;

pub use array_file::ArrayFile;
pub use compression::{MAGIC_BYTES, check_name_fits};
pub use draft::Draft;
pub use file::OutputFile;
pub use place::check_outputs;
