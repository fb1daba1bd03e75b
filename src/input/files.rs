//! The files that some paths lead to, one by one, for a job that comes back to each.

use super::detect::is_version_control;
use super::filter::Filter;
use super::kind::Origin;
use super::walk::{Entry, Walk};
use super::{InputOptions, Shard};
use crate::error::{Error, Result};
use std::fs::Metadata;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub struct FileSet<'a> {
    pub paths: &'a [PathBuf],
    pub options: &'a InputOptions,
    /// As [`Corpus::memory`](super::Corpus::memory).
    pub memory: usize,
}

pub struct Listed {
    pub path: PathBuf,
    pub metadata: Metadata,
    below_root: PathBuf,
    is_in_source_tree: bool,
    has_one_json: bool,
}

impl Listed {
    /// Its path below the folder that was named, or else its name.
    pub fn relative_path(&self) -> &Path {
        match self.origin().is_found() {
            true => &self.below_root,
            false => self.path.file_name().unwrap_or_default().as_ref(),
        }
    }

    pub(super) fn origin(&self) -> Origin<'_> {
        let Listed { ref path, ref below_root, is_in_source_tree, has_one_json, .. } = *self;
        Origin { path, below_root, is_in_source_tree, has_one_json, depth: 0 }
    }
}

impl FileSet<'_> {
    fn filter(&self) -> Result<Filter> {
        self.options.check().and_then(|()| Filter::new(self.options))
    }

    /// Whether each record must have a field that names it.
    pub fn requires_names(&self) -> bool {
        self.options.id_field.is_some()
    }

    /// The files that `.gitignore` lists leave out, apart from those of version control.
    pub fn count_ignored(&self) -> Result<u64> {
        if !self.options.obeys_gitignore {
            return Ok(0);
        }
        let count = |files: FileSet| {
            let mut count = 0u64;
            files.for_each(|file| {
                count += u64::from(!file.below_root.iter().any(is_version_control));
                Ok(())
            })?;
            Ok::<_, Error>(count)
        };
        let all = count(FileSet { options: &self.options.clone().gitignore(false), ..*self })?;
        Ok(all.saturating_sub(count(*self)?))
    }

    /// In the order in which a [`Corpus`](super::Corpus) reads them.
    pub fn for_each(&self, mut visit: impl FnMut(Listed) -> Result<()>) -> Result<()> {
        let filter = self.filter()?;
        let walk = Walk::new(self.options, &filter, &[], self.memory);
        self.paths.iter().try_for_each(|root| {
            walk.run(root, &mut |entry| match entry {
                Entry::File { origin, metadata } => visit(Listed {
                    path: origin.path.to_owned(),
                    metadata: metadata.clone(),
                    below_root: origin.below_root.to_owned(),
                    is_in_source_tree: origin.is_in_source_tree,
                    has_one_json: origin.has_one_json,
                }),
                Entry::Skipped { .. } => Ok(()),
            })
        })
    }

    /// One of `count` consecutive parts, of whole files and of lines of plain JSONL.
    pub fn shard(&self, number: u64, count: u64) -> Result<Shard> {
        let filter = self.filter()?;
        let walk = Walk::new(self.options, &filter, &[], self.memory);
        let roots = self.paths.iter().map(|path| Some(path.as_path()));
        Shard::of_lines(number, count).measure(&walk, roots)
    }
}
