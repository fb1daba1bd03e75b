//! A file of numbered entries, each written alone by any thread. Nothing is synced: an entry that a
//! crash has lost or torn reads as absent. Each access counts as one transfer.

use crate::block::machine::context::Context;
use crate::error::Result;
use std::fs::File;
use std::io::ErrorKind::UnexpectedEof;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Its entries have `N` fields.
pub struct Journal<const N: usize> {
    context: Context,
    file: File,
    path: PathBuf,
    salt: u64,
}

impl<const N: usize> Journal<N> {
    const ENTRY_BYTES: usize = 8 * (N + 1);

    /// Makes the file if there is none.
    pub fn open(context: &Context, path: &Path, salt: u64) -> Result<Journal<N>> {
        let open =
            || File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = context.attempt("create", path, open)?;
        Ok(Journal { context: context.clone(), file, path: path.to_owned(), salt })
    }

    fn encode(&self, number: u64, fields: [u64; N]) -> Vec<u8> {
        let mut entry = fields.map(u64::to_le_bytes).concat();
        entry.extend(xxh3_64_with_seed(&entry, self.salt ^ number).to_le_bytes());
        entry
    }

    pub fn write(&self, number: u64, fields: [u64; N]) -> Result<()> {
        let (entry, offset) = (self.encode(number, fields), number * Self::ENTRY_BYTES as u64);
        self.context.attempt("write", &self.path, || self.file.write_all_at(&entry, offset))?;
        self.context.count(&self.path, 0, entry.len(), true);
        Ok(())
    }

    pub fn read(&self, number: u64) -> Result<Option<[u64; N]>> {
        let mut entry = vec![0; Self::ENTRY_BYTES];
        let read = || match self.file.read_exact_at(&mut entry, number * Self::ENTRY_BYTES as u64) {
            Err(error) if error.kind() == UnexpectedEof => Ok(false),
            outcome => outcome.map(|()| true),
        };
        if !self.context.attempt("read", &self.path, read)? {
            return Ok(None);
        }
        self.context.count(&self.path, 0, entry.len(), false);
        let fields = std::array::from_fn(|field| crate::bits::load_uint(&entry, 8 * field, 8));
        Ok((self.encode(number, fields) == entry).then_some(fields))
    }
}
