//! An output that is written in counted blocks.

use super::partial::Partial;
use crate::block::{Context, CountedFile};
use crate::error::Result;
use std::path::Path;
use std::sync::Arc;

pub struct ArrayFile {
    pub file: Arc<CountedFile>,
    // Dropped after the file: NFS cannot remove a folder in which one is open.
    partial: Partial,
}

impl ArrayFile {
    pub fn create(context: &Context, path: &Path) -> Result<ArrayFile> {
        let partial = Partial::begin(context, path)?;
        let file = CountedFile::wrap(context, partial.create_file()?, path)?;
        Ok(ArrayFile { file: Arc::new(file), partial })
    }

    /// Replaces any file of its name.
    pub fn publish(self, len: u64) -> Result<()> {
        self.file.truncate(len)?;
        self.file.sync()?;
        self.partial.publish(true)
    }
}
