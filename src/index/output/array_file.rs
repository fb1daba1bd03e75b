//! An output that is written in counted blocks.

use super::draft::Draft;
use crate::block::{Context, CountedFile};
use crate::error::Result;
use std::path::Path;
use std::sync::Arc;

pub struct ArrayFile {
    pub file: Arc<CountedFile>,
    // Dropped after the file: NFS cannot remove a folder in which one is open.
    draft: Draft,
}

impl ArrayFile {
    pub fn create(context: &Context, path: &Path) -> Result<ArrayFile> {
        let draft = Draft::begin(context, path)?;
        let file = CountedFile::wrap(context, draft.create_file()?, path)?;
        Ok(ArrayFile { file: Arc::new(file), draft })
    }

    /// Replaces any file of its name.
    pub fn publish(self, len: u64) -> Result<()> {
        self.file.truncate(len)?;
        self.file.sync()?;
        self.draft.publish(true)
    }
}
