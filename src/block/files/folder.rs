//! A folder of files that never change, such as a segment's.

use super::checked::CheckedFile;
use super::counted::{CountedFile, StoredFile};
use crate::block::machine::context::Context;
use crate::block::storage::directory::Directory;
use crate::error::{IoContext, Result};
use crate::parallel::lock;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// Each of its files is opened once, and stays open as long as the folder. So every job can have
/// handles of its own for nothing, even after a later commit has deleted the files.
pub struct Folder {
    directory: Arc<dyn Directory>,
    path: PathBuf,
    opened: Mutex<Vec<Opened>>,
}

#[derive(Clone)]
struct Opened {
    name: &'static str,
    file: StoredFile,
    identity: u64,
}

impl Folder {
    pub fn local(context: &Context, path: impl Into<PathBuf>) -> Folder {
        Folder { directory: context.local_directory(), path: path.into(), opened: Mutex::default() }
    }

    /// A file that must have exactly `blocks` blocks. Its reads are charged to the job of `context`.
    pub fn open(
        &self,
        context: &Context,
        name: &'static str,
        salt: u32,
        blocks: u64,
    ) -> Result<CheckedFile> {
        let Opened { file, identity, .. } = self.opened(name)?;
        CheckedFile::with_identity(CountedFile::stored(context, file), salt, blocks, identity)
    }

    fn opened(&self, name: &'static str) -> Result<Opened> {
        let mut opened = lock(&self.opened);
        if let Some(found) = opened.iter().find(|file| file.name == name) {
            return Ok(found.clone());
        }
        let path = self.path.join(name);
        let (storage, len) = self.directory.open(&path).or_cannot("open", &path)?;
        let file =
            StoredFile { directory: self.directory.clone(), storage, len, path: path.into() };
        let new = Opened { name, file, identity: CheckedFile::new_identity() };
        opened.push(new.clone());
        Ok(new)
    }
}
