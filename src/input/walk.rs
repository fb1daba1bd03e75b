//! The files below a folder, in sorted order, with bounded memory and no folder left open.

use crate::error::{IoContext, Result};
use std::collections::BinaryHeap;
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// What a name costs beside its bytes.
const NAME_OVERHEAD: usize = 72;

/// What a walk meets.
pub enum Entry<'w> {
    File { path: &'w Path, metadata: &'w Metadata, found: bool },
    Skipped { path: &'w Path, reason: &'static str },
}

pub struct Walk<'w> {
    /// Folders that are never entered: the command's own.
    pub excluded: &'w [PathBuf],
    /// For one folder's listing. A longer one is listed again for each such part of it.
    pub memory: usize,
}

type Identity = (u64, u64);

fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

impl Walk<'_> {
    /// Visits `root`, or all that is below it. Symbolic links are followed.
    pub fn run(&self, root: &Path, visit: &mut dyn FnMut(Entry) -> Result<()>) -> Result<()> {
        let metadata = fs::metadata(root).or_cannot("open", root)?;
        if !metadata.is_dir() {
            return visit(Entry::File { path: root, metadata: &metadata, found: false });
        }
        let excluded: Vec<_> =
            self.excluded.iter().flat_map(fs::metadata).map(|folder| identity(&folder)).collect();
        self.enter(root, &excluded, &mut vec![identity(&metadata)], visit)
    }

    fn enter(
        &self,
        folder: &Path,
        excluded: &[Identity],
        ancestors: &mut Vec<Identity>,
        visit: &mut dyn FnMut(Entry) -> Result<()>,
    ) -> Result<()> {
        let mut after = None;
        loop {
            let (mut names, is_last_part) = self.list(folder, after.as_ref())?;
            for path in names.iter().map(|name| folder.join(name)) {
                let (path, skipped) =
                    (path.as_path(), |reason| Entry::Skipped { path: &path, reason });
                match fs::metadata(path) {
                    Err(_) if path.is_symlink() => visit(skipped("it is a broken link"))?,
                    Err(error) => return Err(error).or_cannot("open", path),
                    Ok(metadata) if metadata.is_file() => {
                        visit(Entry::File { path, metadata: &metadata, found: true })?
                    }
                    Ok(metadata) if !metadata.is_dir() => {
                        visit(skipped("it is neither a file nor a folder"))?
                    }
                    Ok(metadata) if excluded.contains(&identity(&metadata)) => {
                        visit(skipped("it holds this command's own files"))?
                    }
                    Ok(metadata) if ancestors.contains(&identity(&metadata)) => {
                        visit(skipped("it is a link that makes a loop"))?
                    }
                    Ok(metadata) => {
                        ancestors.push(identity(&metadata));
                        self.enter(path, excluded, ancestors, visit)?;
                        ancestors.pop();
                    }
                }
            }
            if is_last_part {
                return Ok(());
            }
            after = names.pop();
        }
    }

    /// The smallest names past `after` that fit in memory, and whether they are the last.
    fn list(&self, folder: &Path, after: Option<&OsString>) -> Result<(Vec<OsString>, bool)> {
        let mut kept = BinaryHeap::new();
        let mut bytes = 0;
        let mut dropped = None::<OsString>;
        for entry in fs::read_dir(folder).or_cannot("read", folder)? {
            let name = entry.or_cannot("read", folder)?.file_name();
            if after.is_none_or(|after| name > *after)
                && dropped.as_ref().is_none_or(|dropped| name < *dropped)
            {
                bytes += name.len() + NAME_OVERHEAD;
                kept.push(name);
            }
            while bytes > self.memory && kept.len() > 1 {
                dropped = kept.pop().inspect(|name| bytes -= name.len() + NAME_OVERHEAD);
            }
        }
        Ok((kept.into_sorted_vec(), dropped.is_none()))
    }
}
