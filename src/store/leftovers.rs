//! Which folders `segment-N` in a store are the store's own, and deleting those.
//!
//! A name proves nothing, since a user can make such a folder too. It is the store's if the manifest
//! names it, or if a writer has listed it in the lock file, which a killed writer leaves behind. The
//! writers of format versions 1 and 2 kept no list: after one of those, a folder counts as the store's if
//! a segment's file is in it. Even of an own folder, only a segment's files are deleted.

use super::layout::{
    CHECKPOINT_NAME, MANIFEST_NAME, SEGMENT_FILES, SEGMENT_PREFIX, segment_folder,
};
use super::manifest::Manifest;
use crate::block::{Context, Lock, names};
use crate::error::Result;
use std::collections::HashSet;
use std::fs;
use std::path::Path;

pub fn segments_on_disk(store: &Path) -> impl Iterator<Item = u64> + use<> {
    let id = |entry: fs::DirEntry| {
        entry.file_name().to_str()?.strip_prefix(SEGMENT_PREFIX)?.parse::<u32>().ok()
    };
    names::entries(store).filter_map(id).map(u64::from)
}

/// The segments that a manifest may refer to: all, if there is one that cannot be read.
pub fn live_segments(store: &Path) -> HashSet<u64> {
    match Manifest::read(store) {
        Ok(manifest) => manifest.live_ids().into_iter().collect(),
        _ if store.join(MANIFEST_NAME).try_exists().unwrap_or(true) => {
            segments_on_disk(store).filter(|&id| may_be_a_segment(store, id)).collect()
        }
        _ => HashSet::new(),
    }
}

/// No segment has this id. It is in every list, which tells an empty one from none.
const LIST_MARK: u64 = 0;

/// The segments that a writer may replace and delete.
pub struct OwnSegments {
    ids: HashSet<u64>,
    /// The entries of the lock file's list, and the ids that are still to go there.
    listed: usize,
    unlisted: Vec<u64>,
}

impl OwnSegments {
    /// For a writer that has just taken `lock`.
    pub fn find(store: &Path, lock: &Lock, was_lock_left: bool) -> Result<OwnSegments> {
        let list = lock.list()?;
        let mut own =
            OwnSegments { listed: list.len(), ids: HashSet::from_iter(list), unlisted: Vec::new() };
        let live = live_segments(store);
        let newest = live.iter().copied().max().unwrap_or(0);
        let must_guess = was_lock_left && own.listed == 0;
        // NFS keeps a deleted file under another name while a reader has it open, and so its folder.
        let is_emptied = |id| id < newest && is_empty_folder(&segment_folder(store, id));
        let is_left = |&id: &u64| is_emptied(id) || must_guess && may_be_a_segment(store, id);
        let found = segments_on_disk(store).filter(is_left).chain(live);
        found.chain([LIST_MARK]).for_each(|id| own.insert(id));
        Ok(own)
    }

    pub fn contains(&self, id: u64) -> bool {
        id != LIST_MARK && self.ids.contains(&id)
    }

    pub fn iter(&self) -> impl Iterator<Item = u64> {
        self.ids.iter().copied().filter(|&id| id != LIST_MARK)
    }

    pub fn insert(&mut self, id: u64) {
        self.unlisted.extend(self.ids.insert(id).then_some(id));
    }

    /// Brings the lock file's list up to date.
    pub fn write_list(&mut self, context: &Context, lock: &Lock) -> Result<()> {
        lock.extend_list(context, self.listed, &self.unlisted)?;
        self.listed += self.unlisted.drain(..).len();
        Ok(())
    }
}

fn is_folder(path: &Path) -> bool {
    fs::symlink_metadata(path).is_ok_and(|found| found.is_dir())
}

fn is_empty_folder(path: &Path) -> bool {
    is_folder(path) && names::entries(path).next().is_none()
}

fn may_be_a_segment(store: &Path, id: u64) -> bool {
    let folder = &segment_folder(store, id);
    is_empty_folder(folder) || is_folder(folder) && segment_files(folder).next().is_some()
}

fn segment_files(folder: &Path) -> impl Iterator<Item = fs::DirEntry> {
    names::entries(folder).filter(|entry| {
        SEGMENT_FILES.iter().any(|&name| entry.file_name() == name)
            && entry.file_type().is_ok_and(|kind| !kind.is_dir())
    })
}

/// Whether a build that has not committed has finished a stage in one of these segments.
pub fn has_stages(store: &Path, segments: impl Iterator<Item = u64>) -> bool {
    let staged = segments.filter(|&id| segment_folder(store, id).join(CHECKPOINT_NAME).is_file());
    staged.max().is_some_and(|id| Some(id) > live_segments(store).into_iter().max())
}

/// Deletes a segment's files, and its folder unless something else is in there. Of a link to a
/// folder, only the link goes.
pub fn remove_segment(context: &Context, folder: &Path) -> Result<()> {
    if !is_folder(folder) {
        return names::remove_file(context, folder);
    }
    segment_files(folder).try_for_each(|file| names::remove_file(context, &file.path()))?;
    if is_empty_folder(folder) { names::remove_folder(context, folder) } else { Ok(()) }
}
