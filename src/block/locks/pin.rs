//! How readers tell writers which versions they still see, across processes.
//!
//! A reader of generation g holds a shared lock on the generations from g on. These locks belong
//! to the open file, and die with it. Where there are none, a pin holds nothing, and a writer must
//! assume that every version is still seen.

use crate::block::machine::context::Context;
use crate::error::{Error, IoContext, Result};
use crate::sys::{self, means_no_locks};
use std::fs::File;
use std::path::{Path, PathBuf};

pub struct Pin {
    file: File,
    path: PathBuf,
    holds: bool,
}

impl Pin {
    /// Pins every generation, until the manifest has said which one is current.
    pub fn all(context: &Context, path: &Path) -> Result<Pin> {
        let file = File::open(path).or_cannot("open", path)?;
        let holds = match sys::host().pin_versions(&file) {
            Ok(holds) => holds,
            Err(error) if means_no_locks(&error) => false,
            Err(error) => return Err(Error::io("lock", path, error)),
        };
        if !holds {
            let message = format!(
                "{} cannot be locked, so changes reuse no space, and a reader must open it again after one",
                path.display()
            );
            context.notice_once("no pins", &message);
        }
        Ok(Pin { file, path: path.to_owned(), holds })
    }

    pub fn holds(&self) -> bool {
        self.holds
    }

    pub fn release_before(&self, generation: u64) -> Result<()> {
        if self.holds {
            sys::host().unpin_before(&self.file, generation).or_cannot("lock", &self.path)?;
        }
        Ok(())
    }

    /// Whether another reader may see a generation before this one.
    pub fn others_see_before(&self, generation: u64) -> Result<bool> {
        if !self.holds {
            return Ok(true);
        }
        sys::host().others_pin_before(&self.file, generation).or_cannot("lock", &self.path)
    }
}
