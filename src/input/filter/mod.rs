//! Which files of a folder or an archive are read: globs, and the lists in `.gitignore` files.

mod ignores;
mod wildcards;

pub use ignores::Ignores;

use super::InputOptions;
use super::detect::Name;
use crate::error::{Error, Result};
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use std::path::Path;

/// The globs, which see paths from the folder or archive that was named.
pub struct Filter {
    includes: Gitignore,
    excludes: Gitignore,
}

impl Filter {
    /// It admits all.
    pub fn none() -> Filter {
        Filter { includes: Gitignore::empty(), excludes: Gitignore::empty() }
    }

    pub fn new(options: &InputOptions) -> Result<Filter> {
        let compile = |globs: &[String]| {
            let mut builder = GitignoreBuilder::new(".");
            builder.allow_unclosed_class(false);
            for glob in globs {
                let glob = glob.strip_prefix("./").map_or(glob.clone(), |rest| format!("/{rest}"));
                builder.add_line(
                    None,
                    &if glob.starts_with('#') { format!("\\{glob}") } else { glob },
                )?;
            }
            builder.build()
        };
        let invalid = |cause| Error::invalid(format!("a glob cannot be used: {cause}"));
        Ok(Filter {
            includes: compile(&options.includes).map_err(invalid)?,
            excludes: compile(&options.excludes).map_err(invalid)?,
        })
    }

    pub fn admits_folder(&self, path: &Path) -> bool {
        !self.excludes.matched(path, true).is_ignore()
    }

    /// An archive is looked into like a folder, whatever is included.
    pub fn admits_file(&self, path: &Path) -> bool {
        let matches =
            |globs: &Gitignore| globs.matched_path_or_any_parents(path, false).is_ignore();
        !matches(&self.excludes)
            && (self.includes.is_empty() || matches(&self.includes) || Name::of(path).is_archive())
    }
}
