//! An index folder while it is written: the lock, the commit and the clean-up.
//!
//! A new segment is made beside the old ones and becomes the index when the manifest is replaced,
//! so at every moment the folder holds the old index or the new one. Only entries with this
//! crate's own names are ever deleted.

use super::checkpoint;
use super::manifest::{self, Manifest, SEGMENT_PREFIX, segment_folder};
use crate::block::{Context, small};
use crate::error::{ErrorKind, IoContext, Result};
use crate::options::Options;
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
    /// The manifest as it was when the lock was taken, if there was a readable one.
    found: Option<Manifest>,
    /// The id of the next segment to be made, and of the first that no commit has synced.
    pub segment_id: u64,
    unsynced_id: u64,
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
        let was_left = path.join(LOCK_NAME).exists();
        let is_ours = was_left || !path.exists();
        fs::create_dir_all(path).or_cannot("create", path)?;
        let (lock, found) = (small::lock(&path.join(LOCK_NAME), path)?, Manifest::read(path).ok());
        let mut folder = WritableFolder {
            lock,
            path: path.to_owned(),
            found,
            segment_id: 0,
            unsynced_id: 0,
            is_ours,
        };
        let last_id = folder.found.as_ref().map_or_else(
            || folder.live_segments().into_iter().max().unwrap_or(0),
            |found| found.last_id,
        );
        (folder.segment_id, folder.unsynced_id) = (last_id + 1, last_id + 1);
        if was_left {
            folder.settle()?;
        }
        // Another build may have finished between the check and the lock.
        match WritableFolder::check(path, force) {
            Ok(()) => Ok(folder),
            Err(error) => {
                folder.clean_up();
                Err(error)
            }
        }
    }

    /// Locks the index at `path` for `change`, which gets its context and its current manifest.
    pub fn change_index<T>(
        path: &Path,
        options: &Options,
        change: impl FnOnce(&Context, &mut WritableFolder, Manifest) -> Result<T>,
    ) -> Result<T> {
        let seen = Manifest::read_index(path)?;
        let context = &seen.context(options, path)?;
        WritableFolder::acquire(path, true)?.run(context, |folder| {
            let is_alike = |found: &Manifest| {
                found.block_size == seen.block_size && found.dictionary.is_none()
            };
            let manifest = folder.manifest(context).filter(is_alike);
            change(
                context,
                folder,
                manifest.ok_or_else(|| ErrorKind::Locked { path: path.to_owned() })?,
            )
        })
    }

    /// Does `work`, then cleans up and unlocks. After a failure, finished stages of a build stay.
    pub fn run<T>(
        mut self,
        context: &Context,
        work: impl FnOnce(&mut WritableFolder) -> Result<T>,
    ) -> Result<T> {
        let result = work(&mut self);
        let has_stages = |id: &u64| {
            segment_folder(&self.path, *id).join(checkpoint::FILE_NAME).exists()
                && self.live_segments().iter().all(|live| live < id)
        };
        if result.is_err() && self.segments_on_disk().iter().any(has_stages) {
            let output = self.path.display();
            context.notice(&format!("the finished stages are kept: the same command resumes, and 'sbtree discard {output}' removes them"));
        } else if result.is_ok() || self.settle().is_ok() {
            self.clean_up();
        }
        result
    }

    /// A writer that stopped may have replaced the manifest without making that durable. Nothing of
    /// the version before may be reused or deleted until it is.
    fn settle(&self) -> Result<()> {
        File::open(&self.path).and_then(|folder| folder.sync_all()).or_cannot("sync", &self.path)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The manifest as it was when the lock was taken.
    pub fn manifest(&self, context: &Context) -> Option<Manifest> {
        self.found.clone().inspect(|manifest| manifest.count_read(context, &self.path))
    }

    /// An empty folder for the next segment, and its id. An unfinished build's gives way.
    pub fn fresh_segment(&mut self, context: &Context) -> Result<(u64, PathBuf)> {
        let segment = self.segment();
        let _ = fs::remove_dir_all(&segment);
        // The mark must be durable before anything that it explains.
        small::sync_folder(context, &self.path)?;
        context.attempt("create", &segment, || fs::create_dir(&segment))?;
        small::sync_folder(context, small::parent(&self.path))?;
        self.segment_id += 1;
        Ok((self.segment_id - 1, segment))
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
        match Manifest::read(&self.path) {
            Ok(manifest) => manifest.live_ids(),
            _ if self.path.join(manifest::FILE_NAME).try_exists().unwrap_or(true) => {
                self.segments_on_disk()
            }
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

    /// Makes `manifest` the current one, with the segments made so far, and gives it as stored.
    pub fn commit(&mut self, context: &Context, manifest: Manifest) -> Result<Manifest> {
        let made = std::mem::replace(&mut self.unsynced_id, self.segment_id)..self.segment_id;
        made.clone()
            .try_for_each(|id| small::sync_folder(context, &segment_folder(&self.path, id)))?;
        if !made.is_empty() {
            small::sync_folder(context, &self.path)?;
        }
        let manifest = Manifest { last_id: self.segment_id - 1, ..manifest };
        small::publish(context, &self.path.join(manifest::FILE_NAME), &manifest.encode())
            .map(|()| manifest)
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
