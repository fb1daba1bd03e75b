//! Where documents come from: files, folders, streams and the caller's own memory.

use crate::block::{Context, CountedInput};
use crate::error::{Error, IoContext, Result};
use crate::text::TextWriter;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

type WriteDocuments<'a> = Box<dyn FnOnce(&mut TextWriter) -> Result<()> + 'a>;

pub enum Source<'a> {
    Path(PathBuf),
    Reader(PathBuf, Box<dyn Read + 'a>),
    Documents(WriteDocuments<'a>),
}

impl Source<'_> {
    /// Fails now for an input that is missing.
    pub fn check(&self) -> Result<()> {
        match self {
            Source::Path(path) => fs::metadata(path).or_cannot("open", path).map(drop),
            _ => Ok(()),
        }
    }
}

/// Reads every source into `writer`. Walks pass over the folder `output`.
pub fn read_all(
    context: &Context,
    sources: Vec<Source>,
    output: &Path,
    writer: &mut TextWriter,
) -> Result<()> {
    let mut buffer = context.stream_buffer()?;
    let mut copy = |name: &Path, reader: &mut dyn Read, writer: &mut TextWriter| {
        let mut reader = CountedInput::new(context, reader);
        loop {
            match reader.read(&mut buffer).or_cannot("read", name)? {
                0 => return writer.end_document(name.as_os_str().as_bytes()),
                count => writer.write(&buffer[..count])?,
            }
        }
    };
    let identity =
        |path: &Path| fs::metadata(path).ok().map(|metadata| (metadata.dev(), metadata.ino()));
    for source in sources {
        match source {
            Source::Documents(write) => write(writer)?,
            Source::Reader(name, mut reader) => copy(&name, &mut reader, writer)?,
            Source::Path(root) => {
                let walk = walkdir::WalkDir::new(&root).sort_by_file_name().into_iter();
                for entry in walk.filter_entry(|entry| {
                    !entry.file_type().is_dir() || identity(entry.path()) != identity(output)
                }) {
                    let entry = entry.map_err(|error| Error::io("read", &root, error.into()))?;
                    let path = entry.path();
                    if path.is_file() || (entry.depth() == 0 && !path.is_dir()) {
                        copy(path, &mut File::open(path).or_cannot("open", path)?, writer)?;
                    }
                }
            }
        }
    }
    Ok(())
}
