//! Names on disk: making, linking, deleting and syncing them.

use crate::block::machine::context::Context;
use crate::error::{IoContext, Result};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// The folder that holds `path`.
pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where a path leads, or will once its last folders are made.
pub fn resolve(path: &Path) -> Result<PathBuf> {
    match (path.canonicalize(), path.file_name()) {
        (Err(error), Some(name)) if error.kind() == ErrorKind::NotFound => {
            Ok(resolve(parent(path))?.join(name))
        }
        (resolved, _) => resolved.or_cannot("open", path),
    }
}

/// Makes a folder, and those above it, unless it is there.
pub fn create_folder(context: &Context, path: &Path) -> Result<()> {
    context.attempt("create", path, || fs::create_dir_all(path))
}

pub fn link(context: &Context, original: &Path, link: &Path) -> Result<()> {
    context.attempt("create", link, || fs::hard_link(original, link))
}

/// Replaces any file called `new`.
pub fn rename(context: &Context, old: &Path, new: &Path) -> Result<()> {
    context.attempt("create", new, || fs::rename(old, new))
}

/// Deletes a file, if there is one.
pub fn remove_file(context: &Context, path: &Path) -> Result<()> {
    remove(context, path, || fs::remove_file(path))
}

/// Deletes a folder, if there is one. It must be empty.
pub fn remove_folder(context: &Context, path: &Path) -> Result<()> {
    remove(context, path, || fs::remove_dir(path))
}

fn remove(context: &Context, path: &Path, work: impl FnOnce() -> io::Result<()>) -> Result<()> {
    context.attempt_even_if_stopped("delete", path, || match work() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    })
}

/// Makes the names in a folder durable. Where that cannot be asked for, the user is told once: such
/// file systems mostly write names through, and if one is lost, opening the index gives an error.
pub fn sync_folder(context: &Context, folder: &Path) -> Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    #[cfg(test)]
    if let Some(faults) = &context.options().faults {
        return faults.before_operation().map(|()| faults.sync(folder)).or_cannot("sync", folder);
    }
    match File::open(folder).and_then(|open| open.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            let message = format!(
                "the folder {} cannot be synced ({error}), so a power failure may undo the last changes there",
                folder.display()
            );
            context.notice_once("folder sync", &message);
            Ok(())
        }
        outcome => outcome.or_cannot("sync", folder),
    }
}

/// What a folder holds; nothing if it cannot be listed.
pub fn entries(folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}

/// The bytes of the files in a folder.
pub fn folder_bytes(folder: &Path) -> u64 {
    entries(folder).flat_map(|entry| entry.metadata()).map(|file| file.len()).sum()
}
