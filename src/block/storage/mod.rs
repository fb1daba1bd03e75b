//! Where bytes lie and how they are moved. Nothing here counts or checks them. Start at `directory`.

pub mod descriptors;
pub mod directory;
pub mod local_directory;
pub mod local_file;
