//! An index folder while it is written: the lock, the commit and the clean-up.
//!
//! A new segment is made beside the old ones and becomes the index when the manifest is replaced,
//! so at every moment the folder holds the old index or the new one. Only entries with this
//! crate's own names are ever deleted.

use super::checkpoint;
use super::manifest::{self, Manifest, SEGMENT_PREFIX, segment_folder};
use crate::block::{Context, small};
use crate::error::{ErrorKind, IoContext, Result};
use crate::suffix::STAGE_FILES;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// Exists from a build's start to its end, and so also marks a folder as an unfinished build's.
/// It holds the path of the stages' folder, if that is elsewhere.
pub const LOCK_NAME: &str = "sbtree.lock";
const STAGES_PREFIX: &str = "sbtree-stages";

pub struct WritableFolder {
    path: PathBuf,
    /// The id of the segment that is being made.
    pub segment_id: u64,
    /// Whether the folder goes when nothing is left in it.
    is_ours: bool,
    lock: File,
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
        let is_ours = !path.exists() || path.join(LOCK_NAME).exists();
        fs::create_dir_all(path).or_cannot("create", path)?;
        let lock = small::lock(&path.join(LOCK_NAME), path)?;
        let mut folder = WritableFolder { lock, path: path.to_owned(), segment_id: 0, is_ours };
        folder.segment_id = folder.live_segments().into_iter().max().unwrap_or(0) + 1;
        // Another build may have finished between the check and the lock.
        match WritableFolder::check(path, force) {
            Ok(()) => Ok(folder),
            Err(error) => {
                folder.clean_up();
                Err(error)
            }
        }
    }

    /// Makes the segment's folder and the one for the sort's stages, and gives the second.
    pub fn prepare(&self, context: &Context) -> Result<PathBuf> {
        let resolve = |path: &Path| fs::canonicalize(path).or_cannot("open", path);
        let elsewhere = match &context.options().tmp_dir {
            None => PathBuf::new(),
            Some(tmp_dir) => {
                let hash = xxhash_rust::xxh3::xxh3_64(resolve(&self.path)?.as_os_str().as_bytes());
                resolve(tmp_dir)?.join(format!("{STAGES_PREFIX}-{hash:016x}"))
            }
        };
        let (lock_path, bytes) = (self.path.join(LOCK_NAME), elsewhere.as_os_str().as_bytes());
        if fs::read(&lock_path).or_cannot("read", &lock_path)? != bytes {
            self.remove_stages();
            context.attempt("write", &lock_path, || {
                self.lock.set_len(0).and_then(|()| self.lock.write_all_at(bytes, 0))
            })?;
            context.sync(&self.lock, &lock_path)?;
        }
        // The mark must be durable before anything that it explains.
        small::sync_folder(context, &self.path)?;
        let stages = self.stages();
        for folder in [&self.segment(), &stages] {
            context.attempt("create", folder, || fs::create_dir_all(folder))?;
        }
        for child in [&stages, &self.segment(), &self.path] {
            small::sync_folder(context, small::parent(child))?;
        }
        Ok(stages)
    }

    fn stages(&self) -> PathBuf {
        let named = small::read(&self.path.join(LOCK_NAME)).unwrap_or_default();
        let named = Path::new(OsStr::from_bytes(&named));
        let is_ours = named
            .file_name()
            .is_some_and(|name| name.as_bytes().starts_with(STAGES_PREFIX.as_bytes()));
        if is_ours { named.to_owned() } else { self.path.join(STAGES_PREFIX) }
    }

    pub fn remove_stages(&self) {
        let stages = self.stages();
        STAGE_FILES.iter().for_each(|name| drop(fs::remove_file(stages.join(name))));
        let _ = fs::remove_dir(stages);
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
        small::sync_folder(context, &self.segment())?;
        small::publish(context, &self.path.join(manifest::FILE_NAME), &manifest.encode())
    }

    /// Removes what the manifest does not name, and unlocks. Failures leave only litter, which
    /// the next build removes.
    pub fn clean_up(self) {
        let live = self.live_segments();
        self.remove_stages();
        for id in self.segments_on_disk() {
            let segment = segment_folder(&self.path, id);
            let _ = if live.contains(&id) {
                fs::remove_file(segment.join(checkpoint::FILE_NAME))
            } else {
                fs::remove_dir_all(segment)
            };
        }
        let _ = fs::remove_file(self.path.join(manifest::FILE_NAME).with_extension("new"));
        let _ = fs::remove_file(self.path.join(LOCK_NAME));
        if self.is_ours {
            // This succeeds only if nothing is left.
            let _ = fs::remove_dir(&self.path);
        }
    }
}

/// The bytes of the files in a folder; 0 if there is none.
pub fn folder_bytes(folder: &Path) -> u64 {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .flat_map(|entry| entry.metadata())
        .map(|file| file.len())
        .sum()
}
