//! A corpus without its duplicates, streamed out as JSONL.

use super::context::{CONTINUATION_BYTES, character_around};
use super::escape;
use sbtree::{Document, Error, Index, Passage, Result};
use std::io::{BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use tempfile::NamedTempFile;

const PIECE: u64 = 64 << 10;

pub struct CleanedCorpus<'a> {
    index: &'a Index,
    path: &'a Path,
    out: BufWriter<NamedTempFile>,
    documents: Box<dyn Iterator<Item = Result<Document>> + 'a>,
    /// The document whose record is open, and how far it has been dealt with.
    open: Option<(Document, u64)>,
}

impl<'a> CleanedCorpus<'a> {
    /// The file gets its name only once it is whole.
    pub fn create(index: &'a Index, path: &'a Path) -> Result<CleanedCorpus<'a>> {
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(super::usage(format!("{} is not a regular file", path.display())));
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let file = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(0o666))
            .tempfile_in(folder);
        let out =
            BufWriter::new(file.map_err(|error| Error::io("create", path, error.kind().into()))?);
        Ok(CleanedCorpus { index, path, out, documents: Box::new(index.documents()), open: None })
    }

    /// Leaves out a passage, but for characters that it covers only in part. Passages come in order.
    pub fn cut(&mut self, Passage { document, range, .. }: &Passage) -> Result<()> {
        while self.open.as_ref().is_none_or(|(open, _)| open != document) && self.next_record()? {}
        let start = character_around(self.index, document, range.start)?.end;
        self.keep_to(start)?;
        let end = character_around(self.index, document, range.end)?.start;
        self.open = Some((document.clone(), start.max(end)));
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        while self.next_record()? {}
        let file = self.out.into_inner().map_err(|error| error.into_error());
        let saved = file
            .and_then(|file| file.as_file().sync_all().and_then(|()| Ok(file.persist(self.path)?)));
        saved.map(drop).map_err(|error| Error::io("write", self.path, error))
    }

    /// Ends the open record and starts the next, if there is one.
    fn next_record(&mut self) -> Result<bool> {
        if self.open.is_some() {
            self.keep_to(u64::MAX)?;
            self.write(b"", b"", b"\"}\n")?;
        }
        self.open = self.documents.next().transpose()?.map(|document| (document, 0));
        let Some((document, _)) = self.open.clone() else { return Ok(false) };
        self.write(b"{\"id\":\"", document.name(), b"\",\"text\":\"").map(|()| true)
    }

    fn keep_to(&mut self, end: u64) -> Result<()> {
        let Some((document, mut start)) = self.open.clone() else { return Ok(()) };
        let end = end.min(document.len());
        while start < end {
            let is_last = end - start <= PIECE + CONTINUATION_BYTES as u64;
            let piece_end = if is_last {
                end
            } else {
                character_around(self.index, &document, start + PIECE)?.end
            };
            self.write(b"", &self.index.extract(&document, start..piece_end)?, b"")?;
            start = piece_end;
        }
        Ok(())
    }

    fn write(&mut self, before: &[u8], text: &[u8], after: &[u8]) -> Result<()> {
        let mut bytes = before.to_vec();
        escape::json(text, &mut bytes);
        bytes.extend(after);
        self.out.write_all(&bytes).map_err(|error| Error::io("write", self.path, error))
    }
}
