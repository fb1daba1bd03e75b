//! The manifest: the one file that says which segments make up an index.

use crate::block::{Context, small};
use crate::error::{Error, ErrorKind, Result};
use crate::text::{Contents, MAX_TEXT};
use crate::tree::Dimensions;
use byteorder::{LittleEndian, ReadBytesExt};
use std::io;
use std::path::{Path, PathBuf};

pub const FILE_NAME: &str = "manifest";
pub const FORMAT_VERSION: u32 = 1;
const MAGIC: &[u8] = b"sbtree\0i";
const FOLD_CASE: u32 = 1;
/// Far above the height of 2^40 keys in the smallest blocks.
const MAX_HEIGHT: u32 = 40;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    pub block_size: u64,
    pub fold_case: bool,
    pub segments: Vec<SegmentEntry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SegmentEntry {
    pub id: u64,
    pub contents: Contents,
    pub tree: Dimensions,
}

pub const SEGMENT_PREFIX: &str = "segment-";

pub fn segment_folder(index: &Path, id: u64) -> PathBuf {
    index.join(format!("{SEGMENT_PREFIX}{id}"))
}

/// Tells a manifest whose first bytes are damaged from a stranger's file of that name.
fn has_segment(index: &Path) -> bool {
    std::fs::read_dir(index).into_iter().flatten().flatten().any(|entry| {
        let has = |name: &str| entry.path().join(name).is_file();
        entry.file_name().to_string_lossy().starts_with(SEGMENT_PREFIX)
            && ["text", "documents", "names", "tree"].into_iter().all(has)
    })
}

/// The bytes of the manifest in `index`, if that folder is an index.
pub fn read_bytes(index: &Path) -> Result<Vec<u8>> {
    let not_an_index =
        |detail| Error::from(ErrorKind::NotAnIndex { path: index.to_owned(), detail });
    let path = index.join(FILE_NAME);
    match small::read(&path) {
        Ok(bytes) if bytes.starts_with(MAGIC) => Ok(bytes),
        Ok(bytes) if has_segment(index) => Ok(bytes),
        Ok(_) => Err(not_an_index("its manifest is another program's")),
        Err(_) if !index.exists() => Err(not_an_index("there is no such folder")),
        Err(_) if !index.is_dir() => Err(not_an_index("it is a file, and an index is a folder")),
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(Error::io("read", path, error))
        }
        Err(_) if index.join(super::folder::LOCK_NAME).exists() => {
            Err(not_an_index("its build has not finished (the same command resumes it)"))
        }
        Err(_) => Err(not_an_index("it has no manifest")),
    }
}

impl Manifest {
    /// The size of all files of the index.
    pub fn index_bytes(&self) -> u64 {
        let blocks = |entry: &SegmentEntry| {
            entry.tree.blocks + entry.contents.blocks(self.block_size as usize).iter().sum::<u64>()
        };
        let bytes = self.segments.iter().map(|entry| blocks(entry) * self.block_size);
        bytes.fold(self.encode().len() as u64, u64::saturating_add)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        let flags = if self.fold_case { FOLD_CASE } else { 0 };
        let header = [FORMAT_VERSION, self.block_size as u32, flags, self.segments.len() as u32];
        bytes.extend(header.into_iter().flat_map(u32::to_le_bytes));
        for SegmentEntry { id, contents, tree } in &self.segments {
            let sizes = [
                *id,
                contents.documents,
                contents.text_bytes,
                contents.name_bytes,
                tree.blocks,
                tree.leaves,
                tree.height.into(),
                contents.fingerprint,
            ];
            bytes.extend(sizes.into_iter().flat_map(u64::to_le_bytes));
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Decodes the result of [`read_bytes`] for the folder `index`.
    pub fn decode(bytes: &[u8], index: &Path) -> Result<Manifest> {
        let damaged = |detail| Error::damaged(&index.join(FILE_NAME), detail);
        let mut fields = bytes.get(MAGIC.len()..).unwrap_or_default();
        let found = fields.read_u32::<LittleEndian>().map_err(|_| damaged("it is cut short"))?;
        if found > FORMAT_VERSION && bytes.starts_with(MAGIC) {
            let (path, supported) = (index.join(FILE_NAME), FORMAT_VERSION);
            return Err(ErrorKind::UnsupportedVersion { path, found, supported }.into());
        }
        let (body, checksum) = bytes.split_at(bytes.len() - 4);
        if crc32fast::hash(body).to_le_bytes() != checksum {
            return Err(damaged("it fails its checksum"));
        }
        // Encoding it again finds unknown flags, a wrong version and bytes left over.
        let manifest = Manifest::read_fields(fields)
            .ok()
            .filter(|read| read.is_possible() && read.encode() == bytes);
        manifest.ok_or_else(|| damaged("it describes an impossible index"))
    }

    fn read_fields(mut fields: &[u8]) -> io::Result<Manifest> {
        let mut header = [0; 3];
        fields.read_u32_into::<LittleEndian>(&mut header)?;
        let [block_size, flags, segments] = header;
        let segment = |_| {
            let mut sizes = [0; 8];
            fields.read_u64_into::<LittleEndian>(&mut sizes)?;
            let [id, documents, text_bytes, name_bytes, blocks, leaves, height, fingerprint] =
                sizes;
            let contents = Contents { documents, text_bytes, name_bytes, fingerprint };
            Ok(SegmentEntry {
                id,
                contents,
                tree: Dimensions { blocks, leaves, height: height as u32 },
            })
        };
        let segments = (0..segments).map(segment).collect::<io::Result<_>>()?;
        Ok(Manifest { block_size: block_size.into(), fold_case: flags & FOLD_CASE != 0, segments })
    }

    fn is_possible(&self) -> bool {
        let possible = |&SegmentEntry { id, contents, tree }: &SegmentEntry| {
            let is_empty = contents.text_bytes == 0;
            [id, contents.documents, contents.text_bytes, contents.name_bytes >> 16, tree.blocks]
                .iter()
                .all(|&size| size <= MAX_TEXT)
                && tree.height <= MAX_HEIGHT
                && tree.leaves <= tree.blocks
                && [tree.leaves == 0, tree.height == 0] == [is_empty; 2]
                && (is_empty || contents.documents > 0)
        };
        Context::is_block_size(self.block_size) && self.segments.iter().all(possible)
    }
}
