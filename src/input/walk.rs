//! The files below a folder, in sorted order, with bounded memory and no folder left open.

use super::detect::{ACCOMPANIES_DATASET, Name, describes_dataset, is_source_code};
use super::filter::{Filter, Ignores};
use super::kind::Origin;
use super::{Format, InputOptions};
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
    File { origin: Origin<'w>, metadata: &'w Metadata },
    Skipped { path: &'w Path, reason: &'static str },
}

pub struct Walk<'w> {
    /// Folders that are never entered: the command's own.
    pub excluded: &'w [PathBuf],
    /// For one folder's listing. A longer one is listed again for each such part of it.
    pub memory: usize,
    pub filter: &'w Filter,
    pub obeys_gitignore: bool,
    /// Whether files that only describe a dataset are left out.
    pub knows_datasets: bool,
}

/// What a walk knows of the folders that it is in.
struct Descent<'d> {
    excluded: Vec<Identity>,
    ancestors: Vec<Identity>,
    ignores: Ignores,
    visit: &'d mut dyn FnMut(Entry) -> Result<()>,
}

#[derive(Default)]
struct Listing {
    names: Vec<OsString>,
    is_last_part: bool,
    /// Of the whole folder.
    has_source_code: bool,
    has_tables: bool,
    entries: u64,
    json_files: u64,
}

type Identity = (u64, u64);

fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

impl<'w> Walk<'w> {
    /// It takes an eighth of `memory`.
    pub fn new(
        options: &InputOptions,
        filter: &'w Filter,
        excluded: &'w [PathBuf],
        memory: usize,
    ) -> Walk<'w> {
        Walk {
            excluded,
            memory: (memory / 8).max(1 << 20),
            filter,
            obeys_gitignore: options.obeys_gitignore,
            knows_datasets: options.knows_datasets(),
        }
    }

    /// Visits `root`, or all that is below it. Symbolic links are followed.
    pub fn run(&self, root: &Path, visit: &mut dyn FnMut(Entry) -> Result<()>) -> Result<()> {
        let metadata = fs::metadata(root).or_cannot("open", root)?;
        if !metadata.is_dir() {
            return visit(Entry::File { origin: Origin::named(root), metadata: &metadata });
        }
        let mut descent = Descent {
            excluded: self
                .excluded
                .iter()
                .flat_map(fs::metadata)
                .map(|folder| identity(&folder))
                .collect(),
            ancestors: vec![identity(&metadata)],
            ignores: if self.obeys_gitignore { Ignores::above(root)? } else { Ignores::default() },
            visit,
        };
        self.enter(Origin::named(root), &mut descent)
    }

    fn enter(&self, folder: Origin, descent: &mut Descent) -> Result<()> {
        let lists = descent.ignores.len();
        if self.obeys_gitignore {
            descent.ignores.add_file(
                folder.below_root,
                Path::new(""),
                &folder.path.join(".gitignore"),
            )?;
        }
        let mut after = None;
        loop {
            let mut listing = self.list(folder.path, after.as_ref())?;
            for name in &listing.names {
                let origin = Origin {
                    path: &folder.path.join(name),
                    below_root: &folder.below_root.join(name),
                    is_in_source_tree: folder.is_in_source_tree || listing.has_source_code,
                    has_one_json: listing.json_files == 1 && listing.entries > 1,
                    depth: 0,
                };
                let is_description = self.knows_datasets
                    && describes_dataset(name, listing.has_tables, |other| {
                        folder.path.join(other).exists()
                    });
                self.meet(origin, is_description, descent)?;
            }
            if listing.is_last_part {
                descent.ignores.truncate(lists);
                return Ok(());
            }
            after = listing.names.pop();
        }
    }

    fn meet(&self, origin: Origin, is_description: bool, descent: &mut Descent) -> Result<()> {
        let Origin { path, below_root, .. } = origin;
        let metadata = fs::metadata(path);
        let is_folder = metadata.as_ref().is_ok_and(Metadata::is_dir);
        let admits = if is_folder { Filter::admits_folder } else { Filter::admits_file };
        if !admits(self.filter, below_root)
            || (self.obeys_gitignore && descent.ignores.name(below_root, is_folder))
        {
            return Ok(());
        }
        let reason = match metadata {
            Err(_) if path.is_symlink() => "it is a broken link",
            Err(error) => return Err(error).or_cannot("open", path),
            Ok(_) if is_description && !is_folder => ACCOMPANIES_DATASET,
            Ok(metadata) if metadata.is_file() => {
                return (descent.visit)(Entry::File { origin, metadata: &metadata });
            }
            Ok(_) if !is_folder => "it is neither a file nor a folder",
            Ok(metadata) if descent.excluded.contains(&identity(&metadata)) => {
                "it holds this command's own files"
            }
            Ok(metadata) if descent.ancestors.contains(&identity(&metadata)) => {
                "it is a link that makes a loop"
            }
            Ok(metadata) => {
                descent.ancestors.push(identity(&metadata));
                self.enter(origin, descent)?;
                descent.ancestors.pop();
                return Ok(());
            }
        };
        (descent.visit)(Entry::Skipped { path, reason })
    }

    /// The smallest names past `after` that fit in memory.
    fn list(&self, folder: &Path, after: Option<&OsString>) -> Result<Listing> {
        let mut listing = Listing::default();
        let mut kept = BinaryHeap::new();
        let mut bytes = 0;
        let mut dropped = None::<OsString>;
        for entry in fs::read_dir(folder).or_cannot("read", folder)? {
            let name = entry.or_cannot("read", folder)?.file_name();
            listing.has_source_code |= is_source_code(&name);
            let endings = Name::of(name.as_ref());
            listing.has_tables |= endings.is_columns();
            listing.entries += 1;
            listing.json_files +=
                u64::from(matches!(endings.format(), Some(Format::Json | Format::Jsonl)));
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
        Ok(Listing { names: kept.into_sorted_vec(), is_last_part: dropped.is_none(), ..listing })
    }
}
