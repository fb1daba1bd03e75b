//! A file that is larger than a shard, and plain JSONL: each shard writes its own lines as a *part*, and
//! then copies that to its place in the whole. So no worker touches more than its share.

use super::folder::{Folder, Stage};
use super::ledger::name_hash;
use super::settings::Settings;
use crate::block::{copy_into, names};
use crate::error::Result;
use crate::input::{Listed, Take};
use std::path::PathBuf;

pub fn part_path(folder: &Folder, shard: usize, file: &Listed) -> PathBuf {
    folder.path.join(format!("{shard}-part-{:016x}", name_hash(&file.path)))
}

pub fn whole_path(folder: &Folder, file: &Listed) -> PathBuf {
    folder.path.join(format!("whole-{:016x}", name_hash(&file.path)))
}

/// Follows the writing of all shards.
pub fn place(folder: &Folder, settings: &Settings, shard: usize) -> Result<()> {
    if folder.has(shard, Stage::Placed) {
        return Ok(());
    }
    let files = settings.files(&folder.context);
    let mut own = files.shard(shard as u64, folder.identity.shards)?;
    files.for_each(|file| {
        let part = part_path(folder, shard, &file);
        if !matches!(own.takes(&file.metadata), Take::Part(_)) || !part.exists() {
            return Ok(());
        }
        let earlier = (0..shard).flat_map(|other| part_path(folder, other, &file).metadata());
        copy_into(
            &folder.context,
            &part,
            &whole_path(folder, &file),
            earlier.map(|part| part.len()).sum(),
        )
    })?;
    names::sync_folder(&folder.context, &folder.path)?;
    folder.create(shard, Stage::Placed)?.finish().map(drop)
}
