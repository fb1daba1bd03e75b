//! What a path leads to: a standard stream, the same file as another, or a part of an index.

use super::usage::usage;
use sbtree::{Index, Result};
use std::fs::{self, File, Metadata};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether `path` leads to the file or pipe that `stream` has open.
pub fn is_open_as(path: &Path, stream: impl AsFd) -> bool {
    let open = stream.as_fd().try_clone_to_owned().and_then(|copy| File::from(copy).metadata());
    is_same_inode(open.ok(), path.metadata().ok())
}

fn is_same_inode(a: Option<Metadata>, b: Option<Metadata>) -> bool {
    a.zip(b).is_some_and(|(a, b)| a.dev() == b.dev() && a.ino() == b.ino())
}

/// Where a write to `path` lands, even if there is no file yet.
pub fn resolve(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path).unwrap_or(path.to_owned());
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or(path)
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    is_same_inode(a.metadata().ok(), b.metadata().ok()) || resolve(a) == resolve(b)
}

/// Refuses a path that an index keeps for itself.
pub fn check_not_reserved(path: &Path) -> Result<()> {
    Index::owner_of(resolve(path)).map_or(Ok(()), |index| {
        Err(usage(format!("{} belongs to the index {}", path.display(), index.display())))
    })
}

/// Whether `path` is a pipe, a terminal or the like, where a write replaces nothing.
pub fn is_stream(path: &Path) -> bool {
    is_dash(path) || path.metadata().is_ok_and(|found| !found.is_file())
}
