//! A store's folder while it is written: the lock, the commit and the clean-up.
//!
//! A new segment is made beside the old ones and becomes the index when the manifest is replaced,
//! so at every moment the folder holds the old index or the new one. Only what
//! `leftovers` knows to be the store's own is ever deleted.

use super::layout::{CHECKPOINT_NAME, LOCK_NAME, MANIFEST_NAME, STAGES_PREFIX, segment_folder};
use super::leftovers::{self, OwnSegments, live_segments, segments_on_disk};
use super::manifest::{self, Manifest};
use crate::block::{Context, Lock, names};
use crate::error::{ErrorKind, IoContext, Result};
use crate::options::Options;
use crate::suffix::Attempt;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// What a writer is about to do, which decides what may be in its way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Build {
        force: bool,
    },
    Merge {
        force: bool,
    },
    BuildDictionary {
        force: bool,
    },
    /// Changes or tidies what is there.
    Change,
}

impl Purpose {
    /// Whether `path` may be written. It changes nothing.
    pub fn check(self, path: &Path) -> Result<()> {
        let exists = |detail| Err(ErrorKind::OutputExists { path: path.to_owned(), detail }.into());
        let (may_replace, makes_dictionary) = match self {
            Purpose::Build { force } | Purpose::Merge { force } => (force, Some(false)),
            Purpose::BuildDictionary { force } => (force, Some(true)),
            Purpose::Change => (true, None),
        };
        if manifest::read_bytes(path).is_ok() {
            let is_dictionary = Manifest::read(path).ok().map(|found| found.dictionary.is_some());
            return match is_dictionary.zip(makes_dictionary) {
                Some((true, false)) => {
                    exists("it is a dictionary, so not even `force` replaces it with an index")
                }
                Some((false, true)) => exists(
                    "it is a full-text index, so not even `force` replaces it with a dictionary",
                ),
                _ if may_replace => Ok(()),
                _ => exists("use `force` to replace that index"),
            };
        }
        if path.join(LOCK_NAME).exists() {
            let has_stages = || leftovers::has_stages(path, segments_on_disk(path));
            return match may_replace || matches!(self, Purpose::Build { .. }) || !has_stages() {
                true => Ok(()),
                false => exists("it holds an unfinished build, which 'sbtree discard' removes"),
            };
        }
        let is_empty = || fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
        match fs::symlink_metadata(path).is_err() || is_empty() {
            true => Ok(()),
            false => exists("it is not an sbtree index, so not even `force` replaces it"),
        }
    }
}

pub struct WritableFolder {
    context: Context,
    path: PathBuf,
    /// The manifest as it was when the lock was taken, if there was a readable one.
    found: Option<Manifest>,
    /// The id of the last segment that was made, by this writer or an earlier one.
    last_id: u64,
    own: OwnSegments,
    /// The segments that have been made, and that no commit has synced.
    unsynced: Vec<u64>,
    /// Whether the folder goes when nothing is left in it.
    is_ours: bool,
    /// Whether the lock file and the folder are known to be durable.
    is_marked: bool,
    has_committed: bool,
    lock: Lock,
}

impl WritableFolder {
    pub fn acquire(context: &Context, path: &Path, purpose: Purpose) -> Result<WritableFolder> {
        purpose.check(path)?;
        let was_left = path.join(LOCK_NAME).exists();
        let is_ours = was_left || !path.exists();
        names::create_folder(context, path)?;
        let lock = Lock::take(context, &path.join(LOCK_NAME), path)?;
        let found = Manifest::read(path).ok();
        let last_id = match &found {
            Some(found) => found.last_id,
            None => live_segments(path).into_iter().max().unwrap_or(0),
        };
        let mut own = OwnSegments::find(path, &lock, was_left)?;
        // A full disk must not keep a writer from making room. The list is needed only for a new segment.
        let _ = own.write_list(context, &lock);
        let folder = WritableFolder {
            context: context.clone(),
            path: path.to_owned(),
            found,
            last_id,
            own,
            unsynced: Vec::new(),
            is_ours,
            is_marked: false,
            has_committed: false,
            lock,
        };
        if was_left {
            folder.settle()?;
        }
        // Another build may have finished between the check and the lock.
        match purpose.check(path) {
            Ok(()) => Ok(folder),
            Err(error) => folder.run(|_| Err(error)),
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
        WritableFolder::acquire(context, path, Purpose::Change)?.run(|folder| {
            let is_alike = |found: &Manifest| {
                found.block_size == seen.block_size && found.dictionary.is_none()
            };
            let manifest = folder.manifest().filter(is_alike);
            change(
                context,
                folder,
                manifest.ok_or_else(|| ErrorKind::Locked { path: path.to_owned() })?,
            )
        })
    }

    /// Does `work`, then cleans up and unlocks. Unless it commits, the finished stages of a build stay.
    pub fn run<T>(mut self, work: impl FnOnce(&mut WritableFolder) -> Result<T>) -> Result<T> {
        let result = work(&mut self);
        if !self.has_committed && self.has_stages() {
            let output = self.path.display();
            self.context.notice(&format!("the finished stages are kept: the command that made them resumes, and 'sbtree discard {output}' removes them"));
        } else if result.is_ok() || self.settle().is_ok() {
            // A failure leaves only litter, which the next writer removes.
            let _ = self.clean_up();
        }
        result
    }

    fn has_stages(&self) -> bool {
        leftovers::has_stages(&self.path, self.own.iter())
    }

    /// A writer that stopped may have replaced the manifest without making that durable. Nothing of
    /// the version before may be reused or deleted until it is.
    fn settle(&self) -> Result<()> {
        names::sync_folder(&self.context, &self.path)
    }

    /// Fails if this writer has lost the folder. Only one on a file system without locks can.
    pub fn confirm(&self) -> Result<()> {
        self.lock.confirm()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The manifest as it was when the lock was taken.
    pub fn manifest(&self) -> Option<Manifest> {
        self.found.clone().inspect(|manifest| manifest.count_read(&self.context, &self.path))
    }

    /// The lock file must be durable before anything that it explains.
    fn mark(&mut self) -> Result<()> {
        if !self.is_marked {
            names::sync_folder(&self.context, &self.path)?;
            names::sync_folder(&self.context, names::parent(&self.path))?;
            self.is_marked = true;
        }
        Ok(())
    }

    /// An empty folder for the next segment, and its id. An unfinished build's gives way.
    pub fn fresh_segment(&mut self) -> Result<(u64, PathBuf)> {
        self.confirm()?;
        let segment = self.claim_segment()?;
        if segment.join(CHECKPOINT_NAME).exists() {
            self.notice_dropped_stages();
        }
        leftovers::remove_segment(&self.context, &segment)?;
        self.mark()?;
        names::create_folder(&self.context, &segment)?;
        Ok((self.take_segment_id(), segment))
    }

    fn notice_dropped_stages(&self) {
        let message = format!(
            "this change drops the stages of an unfinished build in {}",
            self.path.display()
        );
        self.context.notice_once("dropped stages", &message);
    }

    /// Makes the next segment's folder and the one for the sort's stages, and gives both.
    pub fn prepare(&mut self) -> Result<[PathBuf; 2]> {
        let context = &self.context.clone();
        let resolve = |path: &Path| fs::canonicalize(path).or_cannot("open", path);
        let elsewhere = match &context.options().tmp_dir {
            None => PathBuf::new(),
            Some(tmp_dir) => {
                let hash = xxhash_rust::xxh3::xxh3_64(resolve(&self.path)?.as_os_str().as_bytes());
                resolve(tmp_dir)?.join(format!("{STAGES_PREFIX}-{hash:016x}"))
            }
        };
        self.confirm()?;
        if self.lock.note()? != elsewhere.as_os_str().as_bytes() {
            self.remove_stages()?;
            self.lock.set_note(context, elsewhere.as_os_str().as_bytes())?;
        }
        self.mark()?;
        let folders = [self.claim_segment()?, self.stages()?];
        for folder in &folders {
            names::create_folder(context, folder)?;
            names::sync_folder(context, names::parent(folder))?;
        }
        Ok(folders)
    }

    fn stages(&self) -> Result<PathBuf> {
        let named = self.lock.note()?;
        let named = Path::new(OsStr::from_bytes(&named));
        let is_ours = named
            .file_name()
            .is_some_and(|name| name.as_bytes().starts_with(STAGES_PREFIX.as_bytes()));
        Ok(if is_ours { named.to_owned() } else { self.path.join(STAGES_PREFIX) })
    }

    fn remove_stages(&self) -> Result<()> {
        let stages = self.stages()?;
        Attempt::remove_all_files(&self.context, &stages)?;
        // It stays if it holds a stranger's file, or is on a disk that this machine cannot write.
        let _ = names::remove_folder(&self.context, &stages);
        Ok(())
    }

    /// The id of the next segment. It passes over the names that something else has taken.
    fn next_id(&self) -> u64 {
        let is_taken = |id| fs::symlink_metadata(segment_folder(&self.path, id)).is_ok();
        let mut id = self.last_id + 1;
        while !self.own.contains(id) && is_taken(id) {
            id += 1;
        }
        id
    }

    /// The folder of the next segment, which is about to be made.
    fn claim_segment(&mut self) -> Result<PathBuf> {
        let id = self.next_id();
        self.own.insert(id);
        self.own.write_list(&self.context, &self.lock)?;
        self.lock.sync(&self.context)?;
        Ok(segment_folder(&self.path, id))
    }

    /// The id of the next segment, which is now made.
    pub fn take_segment_id(&mut self) -> u64 {
        self.last_id = self.next_id();
        self.unsynced.push(self.last_id);
        self.last_id
    }

    /// Makes `manifest` the current one, with the segments made so far, and gives it as stored.
    pub fn commit(&mut self, manifest: Manifest) -> Result<Manifest> {
        let context = &self.context;
        let made = std::mem::take(&mut self.unsynced);
        if made.is_empty() && self.has_stages() {
            self.notice_dropped_stages();
        }
        for &id in &made {
            names::sync_folder(context, &segment_folder(&self.path, id))?;
        }
        if !made.is_empty() {
            names::sync_folder(context, &self.path)?;
        }
        self.confirm()?;
        let manifest =
            Manifest { last_id: self.last_id, ..manifest }.publish(context, &self.path)?;
        self.has_committed = true;
        Ok(manifest)
    }

    /// Removes what the manifest does not name, and unlocks.
    pub fn clean_up(self) -> Result<()> {
        let context = &self.context;
        self.confirm()?;
        self.remove_stages()?;
        let live = live_segments(&self.path);
        let mut has_litter = false;
        for id in segments_on_disk(&self.path).filter(|&id| self.own.contains(id)) {
            let segment = segment_folder(&self.path, id);
            if live.contains(&id) {
                names::remove_file(context, &segment.join(CHECKPOINT_NAME))?;
            } else if let Err(error) = leftovers::remove_segment(context, &segment) {
                context.notice_once("litter", &format!("{error}; the next change tries again"));
                has_litter = true;
            } else if segment.exists() {
                let folder = segment.display();
                context.notice(&format!(
                    "{folder} is no longer in use, and stays for the other files in it"
                ));
                // Without a manifest, only the lock file says whose the folder is.
                has_litter |= live.is_empty();
            }
        }
        names::remove_file(context, &self.path.join(MANIFEST_NAME).with_extension("new"))?;
        if has_litter {
            // The lock file tells the next writer that it is the store's.
            return Ok(());
        }
        names::remove_file(context, &self.path.join(LOCK_NAME))?;
        drop(self.lock);
        if self.is_ours && live.is_empty() {
            // This succeeds only if nothing is left.
            let _ = names::remove_folder(context, &self.path);
        }
        Ok(())
    }
}

/// Whether a folder is an index or a dictionary, finished or not.
pub fn is_store(folder: &Path) -> bool {
    folder.join(LOCK_NAME).exists()
        || folder.join(MANIFEST_NAME).is_file() && manifest::read_bytes(folder).is_ok()
}
