//! The names in a store's folder.

use std::path::{Path, PathBuf};

pub const MANIFEST_NAME: &str = "manifest";
/// Exists from a build's start to its end, and so also marks a folder as an unfinished build's.
/// It holds the path of the stages' folder, if that is elsewhere, and the ids of the writer's segments.
pub const LOCK_NAME: &str = "sbtree.lock";
pub const STAGES_PREFIX: &str = "sbtree-stages";
pub const SEGMENT_PREFIX: &str = "segment-";
/// In the folder of a segment that is being built, once a stage has finished.
pub const CHECKPOINT_NAME: &str = "checkpoint";

/// All that any version has put in a segment's folder.
pub const SEGMENT_FILES: [&str; 11] = [
    "text",
    "documents",
    "names",
    "tree",
    "fields",
    "field-ends",
    "branches",
    "tokenizer",
    "blocks",
    CHECKPOINT_NAME,
    "checkpoint.new",
];

pub fn segment_folder(store: &Path, id: u64) -> PathBuf {
    store.join(format!("{SEGMENT_PREFIX}{id}"))
}

/// Whether a store may make or delete an entry of this name.
pub fn is_reserved(name: &str) -> bool {
    let starts = [SEGMENT_PREFIX, LOCK_NAME, STAGES_PREFIX];
    name.strip_suffix(".new").unwrap_or(name) == MANIFEST_NAME
        || starts.iter().any(|start| name.starts_with(start))
}
