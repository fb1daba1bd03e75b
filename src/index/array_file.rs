//! An output file that has its name only once it is whole.

use crate::block::{Context, CountedFile, Lock, names};
use crate::error::{Error, ErrorKind, IoContext, Result};
use std::fs;
use std::path::Path;
use std::sync::Arc;

pub struct ArrayFile {
    draft: tempfile::TempPath,
    pub file: Arc<CountedFile>,
    lock: Lock,
}

impl ArrayFile {
    /// It reuses the draft of a run that was killed.
    pub fn create(context: &Context, path: &Path) -> Result<ArrayFile> {
        let mut draft = path.as_os_str().to_owned();
        draft.push(".sbtree-partial");
        let lock = Lock::take(context, draft.as_ref(), path)?;
        let file = CountedFile::wrap(context, lock.share_file()?, path)?;
        let draft = tempfile::TempPath::try_from_path(draft).or_cannot("create", path)?;
        file.truncate(0)?;
        Ok(ArrayFile { draft, file: Arc::new(file), lock })
    }

    pub fn publish(self, len: u64) -> Result<()> {
        self.file.truncate(len)?;
        self.file.sync()?;
        self.lock.confirm()?;
        let path = self.file.path();
        self.draft.persist(path).map_err(|failure| Error::io("create", path, failure.error))
    }
}

/// Refuses outputs that would replace the input, each other, or what is not a file.
pub fn check_outputs<'p>(input: &Path, outputs: impl IntoIterator<Item = &'p Path>) -> Result<()> {
    let resolve = |path: &Path| {
        let in_folder =
            || Some(fs::canonicalize(names::parent(path)).ok()?.join(path.file_name()?));
        fs::canonicalize(path).ok().or_else(in_folder).unwrap_or(path.to_owned())
    };
    let mut taken = vec![resolve(input)];
    for output in outputs {
        if taken.contains(&resolve(output)) {
            return Err(Error::invalid(format!(
                "{} is named twice: the input and each output need a file of their own",
                output.display()
            )));
        }
        if fs::metadata(output).is_ok_and(|metadata| !metadata.is_file()) {
            return Err(ErrorKind::OutputExists {
                path: output.to_owned(),
                detail: "it is not a regular file",
            }
            .into());
        }
        taken.push(resolve(output));
    }
    Ok(())
}
