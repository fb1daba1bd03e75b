//! The manifest's file: its magic, version and checksum around the body of that version.

use super::model::{Manifest, ManifestFile};
use super::{positional, tagged};
use crate::block::{Context, names, small};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use crate::store::layout::{LOCK_NAME, MANIFEST_NAME, SEGMENT_PREFIX};
use std::io;
use std::path::Path;

/// The one that is written, and the newest that is read.
const FORMAT_VERSION: u32 = 3;
const MAGIC: &[u8] = b"sbtree\0\0";

/// Tells a manifest whose first bytes are damaged from a stranger's file of that name.
fn has_segment(index: &Path) -> bool {
    names::entries(index).any(|entry| {
        let has = |name: &str| entry.path().join(name).is_file();
        let has_files =
            ["text", "documents", "names", "tree"].into_iter().all(has) || has("blocks");
        entry.file_name().to_string_lossy().starts_with(SEGMENT_PREFIX) && has_files
    })
}

/// The bytes of the manifest in `index`, if that folder is an index or a dictionary.
pub fn read_bytes(index: &Path) -> Result<Vec<u8>> {
    let not_an_index =
        |detail| Error::from(ErrorKind::NotAnIndex { path: index.to_owned(), detail });
    let path = index.join(MANIFEST_NAME);
    match small::read(&path) {
        Ok(bytes) if bytes.starts_with(MAGIC) || has_segment(index) => Ok(bytes),
        Ok(_) => Err(not_an_index("its manifest is another program's")),
        Err(_) if !index.exists() => Err(not_an_index("there is no such folder")),
        Err(_) if !index.is_dir() => Err(not_an_index("it is a file, and an index is a folder")),
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(Error::io("read", path, error))
        }
        Err(_) if index.join(LOCK_NAME).exists() => {
            Err(not_an_index("its build has not finished (the same command resumes it)"))
        }
        Err(_) => Err(not_an_index("it has no manifest")),
    }
}

impl Manifest {
    /// Reads the manifest in `folder`. The read is for the caller to [count](Manifest::count_read).
    pub fn read(folder: &Path) -> Result<Manifest> {
        Manifest::decode(&read_bytes(folder)?, folder)
    }

    /// As [`Manifest::read`], refusing a dictionary.
    pub fn read_index(folder: &Path) -> Result<Manifest> {
        let detail = "it is a dictionary, which 'sbtree dict' works on";
        Some(Manifest::read(folder)?)
            .filter(|read| read.dictionary.is_none())
            .ok_or_else(|| ErrorKind::NotAnIndex { path: folder.to_owned(), detail }.into())
    }

    pub fn count_read(&self, context: &Context, folder: &Path) {
        small::count_read(context, &folder.join(MANIFEST_NAME), self.file.bytes);
    }

    /// A context with this manifest's B, in which its read is counted.
    pub fn context(&self, options: &Options, folder: &Path) -> Result<Context> {
        let context = Context::new(&options.clone().block_size(self.block_size), folder)?;
        context.check_tmp_dir()?;
        self.count_read(&context, folder);
        Ok(context)
    }

    /// Replaces the manifest in `folder`, durably, and gives it as stored.
    pub(in crate::store) fn publish(self, context: &Context, folder: &Path) -> Result<Manifest> {
        let bytes = self.encode();
        small::publish(context, &folder.join(MANIFEST_NAME), &bytes)?;
        Ok(Manifest { file: ManifestFile { version: FORMAT_VERSION, bytes: bytes.len() }, ..self })
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = [MAGIC, &FORMAT_VERSION.to_le_bytes(), &tagged::encode(self)].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Decodes the result of [`read_bytes`] for the folder `index`.
    pub fn decode(bytes: &[u8], index: &Path) -> Result<Manifest> {
        let path = index.join(MANIFEST_NAME);
        let parts = || {
            let (sealed, checksum) = bytes.split_last_chunk()?;
            let (version, body) = sealed.get(MAGIC.len()..)?.split_first_chunk()?;
            let is_sound = crc32fast::hash(sealed) == u32::from_le_bytes(*checksum);
            Some((u32::from_le_bytes(*version), body, is_sound && bytes.starts_with(MAGIC)))
        };
        let (version, body, is_sound) =
            parts().ok_or_else(|| Error::damaged(&path, "it is cut short"))?;
        if version > FORMAT_VERSION && bytes.starts_with(MAGIC) {
            let (found, supported) = (version, FORMAT_VERSION);
            return Err(ErrorKind::UnsupportedVersion { path, found, supported }.into());
        }
        if !is_sound {
            return Err(Error::damaged(&path, "it fails its checksum"));
        }
        let manifest = match version {
            FORMAT_VERSION => tagged::decode(body),
            _ => positional::decode(version, body),
        };
        let manifest = manifest.filter(Manifest::is_possible).ok_or_else(|| {
            let detail = "it describes an impossible index, or one that needs a newer sbtree";
            Error::damaged(&path, detail)
        })?;
        Ok(Manifest { file: ManifestFile { version, bytes: bytes.len() }, ..manifest })
    }
}
