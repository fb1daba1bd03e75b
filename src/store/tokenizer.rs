//! The tokenizer of an open index. It is parsed when it is first needed, since that takes longer than most queries.

use super::layout::segment_folder;
use crate::block::{CheckedFile, Context, Folder, Lease};
use crate::error::{Error, Result};
use crate::parallel::lock;
use crate::size::Size;
use crate::text::{StoredTokenizer, THREAD_BYTES, Tokenizer};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

pub struct LazyTokenizer {
    pub stored: StoredTokenizer,
    pub file: CheckedFile,
    pub folder: PathBuf,
    /// `None` if M is too small. Ids can be searched for all the same.
    lease: Option<Lease>,
    parsed: OnceLock<Arc<Tokenizer>>,
    parsing: Mutex<()>,
}

impl LazyTokenizer {
    /// It takes up to three quarters of `memory`.
    pub fn open(
        context: &Context,
        index: &Path,
        stored: StoredTokenizer,
        memory: usize,
    ) -> Result<LazyTokenizer> {
        let folder = segment_folder(index, stored.id);
        let needed = LazyTokenizer::needed(stored) as usize;
        Ok(LazyTokenizer {
            stored,
            file: stored.open(context, &Folder::local(context, &folder))?,
            folder,
            lease: (needed <= memory / 4 * 3).then(|| context.lease(needed)).transpose()?,
            parsed: OnceLock::new(),
            parsing: Mutex::new(()),
        })
    }

    fn needed(stored: StoredTokenizer) -> u64 {
        stored.table_bytes + THREAD_BYTES as u64 / 2
    }

    pub fn bytes(&self) -> usize {
        self.lease.as_ref().map_or(0, Lease::bytes)
    }

    pub fn get(&self) -> Result<&Arc<Tokenizer>> {
        if let Some(parsed) = self.parsed.get() {
            return Ok(parsed);
        }
        if self.lease.is_none() {
            let needed = LazyTokenizer::needed(self.stored);
            // The cache has a quarter of M.
            return Err(Error::invalid(format!(
                "the index's tokenizer takes {} of memory: `memory` {}MiB is enough with the usual cache, and a query with `ids` needs none",
                Size(needed),
                (needed * 16 / 9).div_ceil(1 << 20) + 1
            )));
        }
        let _alone = lock(&self.parsing);
        match self.parsed.get() {
            Some(parsed) => Ok(parsed),
            None => {
                let parsed = self.stored.read(&self.file, &self.folder)?.parse()?;
                Ok(self.parsed.get_or_init(|| parsed.into()))
            }
        }
    }
}
