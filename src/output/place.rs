//! Where an output may not go.

use super::partial::Partial;
use crate::block::names;
use crate::error::{Error, ErrorKind, Result};
use crate::store::{Index, is_reserved, is_store};
use crate::sys;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

impl Index {
    /// The index, dictionary or unfinished build that keeps `path` for its own files, whether or
    /// not there is one yet. To write there would damage it.
    pub fn owner_of(path: impl AsRef<Path>) -> Option<PathBuf> {
        let path = path.as_ref();
        [locate(path), resolve(path)].iter().flat_map(|path| path.ancestors()).find_map(|entry| {
            let folder = entry.parent()?;
            (is_reserved(entry.file_name()?.to_str()?) && is_store(folder)).then(|| folder.into())
        })
    }
}

/// The entry that a rename to `path` replaces: links are followed but for the last.
fn locate(path: &Path) -> PathBuf {
    let in_folder = || Some(fs::canonicalize(names::parent(path)).ok()?.join(path.file_name()?));
    in_folder().unwrap_or(path.to_owned())
}

fn resolve(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| locate(path))
}

/// Whether two paths lead to one entry, as they also may by a bind mount or by folding case.
fn is_same_entry(a: &Path, b: &Path) -> bool {
    let sole_name_of = |path: &Path| {
        let file = fs::metadata(path).ok().filter(|file| file.nlink() == 1)?;
        Some((file.dev(), file.ino()))
    };
    resolve(a) == resolve(b) || sole_name_of(a).is_some_and(|file| Some(file) == sole_name_of(b))
}

/// Refuses outputs that would replace the input, each other or what is not a file, or that lie
/// in an index.
pub fn check_outputs<'p>(
    input: Option<&'p Path>,
    outputs: impl IntoIterator<Item = &'p Path>,
) -> Result<()> {
    let mut taken = Vec::from_iter(input);
    for output in outputs {
        if taken.iter().any(|other| is_same_entry(other, output)) {
            return Err(Error::invalid(format!(
                "{} is named twice: the input and each output need a file of their own",
                output.display()
            )));
        }
        // `/dev/stdout` may lead to a regular file, but a rename would replace the link itself.
        let is_descriptor = sys::host().names_descriptor(output);
        if is_descriptor || fs::metadata(output).is_ok_and(|metadata| !metadata.is_file()) {
            let detail = "it is not a regular file";
            return Err(ErrorKind::OutputExists { path: output.to_owned(), detail }.into());
        }
        let folder = names::parent(output);
        if let Some(index) = is_store(folder).then(|| folder.into()).or(Index::owner_of(output)) {
            return Err(Error::invalid(format!(
                "{} is inside the index {}: write it elsewhere",
                output.display(),
                index.display()
            )));
        }
        input.map_or(Ok(()), |input| Partial::check_spares(input, output))?;
        taken.push(output);
    }
    Ok(())
}
