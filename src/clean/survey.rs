//! The look at all files before any is read: what is refused, and what tells whether they have changed.

use super::division::Division;
use super::folder::FOLDER_NAME;
use super::ledger::{self, chain, name_hash};
use super::settings::{Mode, Settings};
use crate::block::{Context, Scratch, names};
use crate::error::{Error, Result};
use crate::input::{FileSet, Listed, Rewriter};
use crate::sort::{Shape, Sorter};
use crate::store::is_store;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_128;

/// Hashes of the files, those of the test set included.
#[derive(Clone, Copy, Default)]
pub struct Listing {
    pub names: u64,
    pub stamps: u64,
    /// Of the times at which their inodes changed, which no program can set back.
    pub changes: u64,
    count: u64,
}

impl Listing {
    pub fn of(context: &Context, settings: &Settings) -> Result<Listing> {
        let mut listing = Listing::default();
        for files in [settings.files(context), settings.test_files(context)] {
            files.for_each(|Listed { path, metadata, .. }| {
                listing = Listing {
                    names: chain(listing.names, &[name_hash(&path)]),
                    stamps: chain(listing.stamps, &[ledger::stamp(&path, &metadata)]),
                    changes: chain(
                        listing.changes,
                        &[metadata.ctime() as u64, metadata.ctime_nsec() as u64],
                    ),
                    count: listing.count + 1,
                };
                Ok(())
            })?;
        }
        Ok(listing)
    }
}

/// Refuses files that cannot be written, and an output that would touch an input or an index.
pub fn check(context: &Context, settings: &Settings, output: &Path) -> Result<Listing> {
    let resolved = names::resolve(output)?;
    let check_apart = |path: &Path| {
        // A pipe has no place.
        let Ok(input) = path.canonicalize() else { return Ok(()) };
        let (output, path) = (output.display(), path.display());
        match (resolved.starts_with(&input), input.starts_with(&resolved)) {
            (false, false) => Ok(()),
            (true, _) => Err(Error::invalid(format!(
                "the output {output} is inside the input {path}, or is the same"
            ))),
            _ => Err(Error::invalid(format!(
                "the input {path} is inside the output {output}: name another folder"
            ))),
        }
    };
    settings.paths.iter().chain(&settings.tests).try_for_each(|path| check_apart(path))?;
    if let Some(index) = resolved.ancestors().find(|folder| is_store(folder)) {
        return Err(Error::invalid(format!(
            "{} is inside the index {}: write it elsewhere",
            output.display(),
            index.display()
        )));
    }
    let marks = settings.rules.mode == Mode::Mark;
    let rewriter_for =
        |input| Rewriter::new(context, input, marks, Division::of(context).rewriting, 1);
    let mut tests = 0;
    settings.test_files(context).for_each(|file| {
        if !file.metadata.is_file() {
            let path = file.path.display();
            return Err(Error::invalid(format!(
                "{path} is not a regular file: save the test set first"
            )));
        }
        tests += 1;
        check_apart(&file.path)?;
        rewriter_for(&settings.test_input).check_test_set(&file)
    })?;
    let ignored = settings.test_files(context).count_ignored()?;
    if ignored > 0 {
        context.options().alarm(&format!(
            "`gitignore` leaves out {ignored} of the test set's files, whose items are not checked: `against` reads any file that it names itself"
        ));
    }
    let files = settings.files(context);
    let rewriter = rewriter_for(&settings.input);
    files.for_each(|file| {
        context.check_stop()?;
        // A link in a folder may lead anywhere.
        check_apart(&file.path)?;
        if file.path.is_symlink() {
            check_is_not_replaced(&file, &resolved)?;
        }
        if file.relative_path().iter().any(|name| name == FOLDER_NAME) {
            let path = file.path.display();
            return Err(Error::invalid(format!(
                "{path} is of a cleaning that has not finished: finish that first"
            )));
        }
        rewriter.check(&file)
    })?;
    note_files_in_both(context, settings, tests)?;
    let listing = Listing::of(context, settings)?;
    if settings.paths.len() > 1 {
        check_names(context, files, listing.count)?;
    }
    Ok(listing)
}

/// Refuses a link that leads out of the `output`, and lies where its own copy would be written.
fn check_is_not_replaced(link: &Listed, output: &Path) -> Result<()> {
    let folder_of = |path: &Path| names::resolve(names::parent(path)).ok();
    if folder_of(&link.path) != folder_of(&output.join(link.relative_path())) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "the input {} is inside the output, and its copy would replace it: name another folder",
        link.path.display()
    )))
}

/// Tells of the corpus's files that are among the `count` of the test set. It takes as many of those at a
/// time as fit in an eighth of M.
fn note_files_in_both(context: &Context, settings: &Settings, count: usize) -> Result<()> {
    let identity = |file: &Listed| [file.metadata.dev(), file.metadata.ino()];
    let most = Division::of(context).identities / size_of::<[u64; 2]>();
    for first in (0..count).step_by(most) {
        let wanted = first..count.min(first + most);
        let mut buffer = context.buffer(wanted.len() * size_of::<[u64; 2]>())?;
        let tests = &mut buffer.typed_mut::<[u64; 2]>()[..wanted.len()];
        let mut number = 0;
        settings.test_files(context).for_each(|file| {
            if wanted.contains(&number) {
                tests[number - first] = identity(&file);
            }
            number += 1;
            Ok(())
        })?;
        tests.sort_unstable();
        settings.files(context).for_each(|file| {
            if tests.binary_search(&identity(&file)).is_ok() {
                context.notice(&format!(
                    "{} is in the test set too, so all of it is found (`exclude` leaves it out)",
                    file.path.display()
                ));
            }
            context.check_stop()
        })?;
    }
    Ok(())
}

/// Refuses two of at most `count` files that would have one output.
fn check_names(context: &Context, files: FileSet, count: u64) -> Result<()> {
    let key_of =
        |file: &Listed| xxh3_128(file.relative_path().as_os_str().as_bytes()).to_le_bytes();
    let memory = Division::of(context).names;
    let mut sorter = Sorter::new(
        &Scratch::new(context, 16 * count),
        Shape { key: 16, payload: 0 },
        count,
        memory,
    )?;
    files.for_each(|file| sorter.push_whole(&key_of(&file)))?;
    let mut sorted = sorter.finish(memory)?;
    let mut last = None::<[u8; 16]>;
    while let Some((key, _)) = sorted.next()? {
        let key = crate::bits::array(key, 0);
        if last.replace(key) != Some(key) {
            continue;
        }
        let mut first = None::<PathBuf>;
        files.for_each(|file| {
            match (key_of(&file) == key).then(|| first.replace(file.path.clone())).flatten() {
                None => Ok(()),
                Some(first) => Err(Error::invalid(format!(
                    "{} and {} would both be written as {}: name a folder that holds both",
                    first.display(),
                    file.path.display(),
                    file.relative_path().display()
                ))),
            }
        })?;
    }
    Ok(())
}
