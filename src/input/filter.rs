//! Which files of a folder or an archive are read: globs, and the lists in `.gitignore` files.

use super::InputOptions;
use super::detect::{Name, is_version_control};
use super::peek::{flaw, locate, unwrapped};
use crate::error::{Error, IoContext, Result};
use ignore::gitignore::{Gitignore, GitignoreBuilder};
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

/// All lists that apply at once. A pattern takes a few hundred times its bytes in memory.
const MOST_LIST_BYTES: u64 = 256 << 10;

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

/// The `.gitignore` files of a folder and of those above it, or of a whole archive.
#[derive(Default)]
pub struct Ignores(Vec<List>);

struct List {
    /// The folder that it speaks of. If that is above the root, the way from there to the root instead.
    folder: PathBuf,
    way_down: PathBuf,
    patterns: Gitignore,
    bytes: u64,
}

impl Ignores {
    /// Those that the repository around `root` has for it, if there is one.
    pub fn above(root: &Path) -> Result<Ignores> {
        let mut ignores = Ignores::default();
        let root = root.canonicalize().or_cannot("open", root)?;
        let folders: Vec<_> = root.ancestors().collect();
        let Some(top) = folders.iter().position(|folder| folder.join(".git").exists()) else {
            return Ok(ignores);
        };
        let lists = folders[1..=top].iter().rev().map(|&folder| (folder, ".gitignore"));
        for (folder, name) in [(folders[top], ".git/info/exclude")].into_iter().chain(lists) {
            ignores.add_file(
                Path::new(""),
                root.strip_prefix(folder).unwrap_or(&root),
                &folder.join(name),
            )?;
        }
        Ok(ignores)
    }

    /// Adds the list in `file`, if there is one.
    pub fn add_file(&mut self, folder: &Path, way_down: &Path, file: &Path) -> Result<()> {
        match File::open(file) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(())
            }
            opened => self
                .add(folder, way_down, opened.or_cannot("open", file)?)
                .map_err(|error| locate(error, file)),
        }
    }

    pub fn add(&mut self, folder: &Path, way_down: &Path, list: impl Read) -> Result<()> {
        let room = MOST_LIST_BYTES - self.0.iter().map(|list| list.bytes).sum::<u64>();
        let mut text = Vec::new();
        let bytes = list.take(room + 1).read_to_end(&mut text).map_err(unwrapped)? as u64;
        if bytes > room {
            return Err(flaw(
                Error::too_large("all that .gitignore files say here", MOST_LIST_BYTES).to_string(),
            ));
        }
        let mut builder = GitignoreBuilder::new(".");
        for line in String::from_utf8_lossy(&text).trim_start_matches('\u{feff}').lines() {
            // Git passes over a pattern that it cannot read too.
            let _ = builder.add_line(None, line);
        }
        let patterns = builder.build().map_err(|cause| flaw(cause.to_string()))?;
        let depth = |folder: &Path| folder.components().count();
        let at = self.0.partition_point(|list| depth(&list.folder) <= depth(folder));
        self.0
            .insert(at, List { folder: folder.into(), way_down: way_down.into(), patterns, bytes });
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// The nearest list that speaks of a path decides.
    pub fn name(&self, path: &Path, is_folder: bool) -> bool {
        let verdict = |list: &List| {
            let below = path
                .strip_prefix(&list.folder)
                .ok()
                .filter(|below| !below.as_os_str().is_empty())?;
            let found = list.patterns.matched(list.way_down.join(below), is_folder);
            (!found.is_none()).then_some(found.is_ignore())
        };
        path.file_name().is_some_and(is_version_control)
            || self.0.iter().rev().find_map(verdict).unwrap_or(false)
    }

    /// Whether they [name](Self::name) a file, or any folder above it.
    pub fn cover(&self, file: &Path) -> bool {
        file.ancestors().enumerate().any(|(steps, path)| self.name(path, steps > 0))
    }
}
