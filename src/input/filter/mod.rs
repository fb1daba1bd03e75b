//! Which files of a folder or an archive are read: globs, and the lists in `.gitignore` files.

mod globs;
mod ignores;
mod rule;
mod wildcards;

pub use ignores::Ignores;

use super::InputOptions;
use super::detect::Name;
use crate::error::Result;
use globs::Globs;
use std::path::Path;

/// The globs, which see paths from the folder or archive that was named.
pub struct Filter {
    includes: Globs,
    excludes: Globs,
}

impl Filter {
    /// It admits all.
    pub fn none() -> Filter {
        Filter { includes: Globs::default(), excludes: Globs::default() }
    }

    pub fn new(options: &InputOptions) -> Result<Filter> {
        let InputOptions { includes, excludes, .. } = options;
        Ok(Filter { includes: Globs::new(includes)?, excludes: Globs::new(excludes)? })
    }

    pub fn admits_folder(&self, path: &Path) -> bool {
        self.excludes.verdict(path, true) != Some(true)
    }

    /// An archive is looked into like a folder, whatever is included.
    pub fn admits_file(&self, path: &Path) -> bool {
        !self.excludes.cover(path)
            && (self.includes.is_empty()
                || self.includes.cover(path)
                || Name::of(path).is_archive())
    }
}
