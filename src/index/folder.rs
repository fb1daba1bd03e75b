//! An index folder while it is written: the lock, the commit and the clean-up.
//!
//! A new segment is made beside the old ones and becomes the index when the manifest is replaced,
//! so at every moment the folder holds the old index or the new one. Only entries with this
//! crate's own names are ever deleted.

use super::manifest::{self, Manifest, SEGMENT_PREFIX, segment_folder};
use crate::block::{Context, small};
use crate::error::{Error, ErrorKind, IoContext, Result};
use std::fs::{self, File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Exists from a build's start to its end, and so also marks a folder as a killed build's.
pub const LOCK_NAME: &str = "sbtree.lock";

pub struct WritableFolder {
    path: PathBuf,
    /// The id of the segment that is being made.
    pub segment_id: u64,
    was_created: bool,
    _lock: File,
}

impl WritableFolder {
    /// Whether a build may write to `path`. It changes nothing.
    pub fn check(path: &Path, force: bool) -> Result<()> {
        let exists = |detail| Err(ErrorKind::OutputExists { path: path.to_owned(), detail }.into());
        if manifest::read_bytes(path).is_ok() {
            return if force { Ok(()) } else { exists("use --force to replace that index") };
        }
        if fs::symlink_metadata(path).is_err() || path.join(LOCK_NAME).exists() {
            return Ok(());
        }
        match fs::read_dir(path).map(|mut entries| entries.next().is_none()) {
            Ok(true) => Ok(()),
            _ => exists("it is not an sbtree index, so not even --force replaces it"),
        }
    }

    pub fn acquire(path: &Path, force: bool) -> Result<WritableFolder> {
        WritableFolder::check(path, force)?;
        let was_created = !path.exists();
        fs::create_dir_all(path).or_cannot("create", path)?;
        let mut folder = WritableFolder {
            _lock: lock(path)?,
            path: path.to_owned(),
            segment_id: 0,
            was_created,
        };
        // Another build may have finished between the check and the lock.
        WritableFolder::check(path, force)
            .inspect_err(|_| drop(fs::remove_file(path.join(LOCK_NAME))))?;
        folder.segment_id = folder.live_segments().into_iter().max().unwrap_or(0) + 1;
        Ok(folder)
    }

    /// The segments that a manifest may refer to: all, if there is one that cannot be read.
    fn live_segments(&self) -> Vec<u64> {
        match manifest::read_bytes(&self.path).map(|bytes| Manifest::decode(&bytes, &self.path)) {
            Ok(Ok(manifest)) => manifest.segments.iter().map(|segment| segment.id).collect(),
            _ if self.path.join(manifest::FILE_NAME).exists() => self.segments_on_disk(),
            _ => Vec::new(),
        }
    }

    fn segments_on_disk(&self) -> Vec<u64> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        let id = |entry: fs::DirEntry| {
            entry.file_name().to_str()?.strip_prefix(SEGMENT_PREFIX)?.parse::<u32>().ok()
        };
        entries.filter_map(id).map(u64::from).collect()
    }

    pub fn segment(&self) -> PathBuf {
        segment_folder(&self.path, self.segment_id)
    }

    /// Makes `manifest` the index.
    pub fn commit(&self, context: &Context, manifest: &Manifest) -> Result<()> {
        for folder in [&self.segment(), &self.path, small::parent(&self.path)] {
            small::sync_folder(context, folder)?;
        }
        small::publish(context, &self.path.join(manifest::FILE_NAME), &manifest.encode())
    }

    /// Removes what the manifest does not name, and unlocks. Failures leave only litter, which
    /// the next build removes.
    pub fn clean_up(self) {
        let live = self.live_segments();
        for id in self.segments_on_disk().into_iter().filter(|id| !live.contains(id)) {
            let _ = fs::remove_dir_all(segment_folder(&self.path, id));
        }
        let _ = fs::remove_file(self.path.join(manifest::FILE_NAME).with_extension("new"));
        let _ = fs::remove_file(self.path.join(LOCK_NAME));
        if self.was_created {
            // This succeeds only if nothing is left.
            let _ = fs::remove_dir(&self.path);
        }
    }
}

/// Takes the folder's lock, which dies with the process.
fn lock(folder: &Path) -> Result<File> {
    let path = folder.join(LOCK_NAME);
    loop {
        let file =
            File::options().append(true).create(true).open(&path).or_cannot("create", &path)?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(ErrorKind::Locked { path: folder.to_owned() }.into());
            }
            Err(TryLockError::Error(error)) => return Err(Error::io("lock", path, error)),
        }
        // A build that just ended has removed the file that was opened here.
        let locked = file.metadata().or_cannot("lock", &path)?;
        if fs::metadata(&path).is_ok_and(|named| named.ino() == locked.ino()) {
            return Ok(file);
        }
    }
}
