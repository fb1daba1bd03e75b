//! A corpus without its duplicates, streamed out as JSONL.

use super::escape;
use super::excerpt::{CONTINUATION_BYTES, character_around};
use super::rows::stdout_error;
use super::symbols::decimal;
use sbtree::{Document, Error, Index, OutputFile, Passage, Result};
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

const PIECE: u64 = 64 << 10;

pub enum Destination<'a> {
    File(Box<OutputFile>, &'a Path),
    StandardOutput,
}

impl Destination<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Destination::File(file, path) => {
                file.write_all(bytes).map_err(|error| Error::io("write", path, error))
            }
            Destination::StandardOutput => io::stdout().write_all(bytes).map_err(stdout_error),
        }
    }

    fn finish(self) -> Result<()> {
        match self {
            Destination::File(file, _) => file.publish(),
            Destination::StandardOutput => io::stdout().flush().map_err(stdout_error),
        }
    }
}

pub struct CleanedCorpus<'a> {
    index: &'a Index,
    out: Destination<'a>,
    pending: Vec<u8>,
    is_tokens: bool,
    /// Whether the open record has an id yet.
    has_ids: bool,
    documents: Box<dyn Iterator<Item = Result<Document>> + 'a>,
    /// The document whose record is open, and how far it has been dealt with.
    open: Option<(Document, u64)>,
}

impl<'a> CleanedCorpus<'a> {
    pub fn new(index: &'a Index, out: Destination<'a>) -> CleanedCorpus<'a> {
        let documents = Box::new(index.documents());
        let is_tokens = index.info().token_bits.is_some();
        CleanedCorpus {
            index,
            out,
            is_tokens,
            has_ids: false,
            pending: Vec::new(),
            documents,
            open: None,
        }
    }

    /// Leaves out a passage, but for characters that it covers only in part. Passages come in order.
    pub fn cut(&mut self, Passage { document, range, .. }: &Passage) -> Result<()> {
        while self.open.as_ref().is_none_or(|(open, _)| open != document) && self.next_record()? {}
        let start = self.around(document, range.start)?.end;
        self.keep_to(start)?;
        let end = self.around(document, range.end)?.start;
        self.open = Some((document.clone(), start.max(end)));
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        while self.next_record()? {}
        self.out.write(&self.pending)?;
        self.out.finish()
    }

    /// Ends the open record and starts the next, if there is one.
    fn next_record(&mut self) -> Result<bool> {
        if self.open.is_some() {
            self.keep_to(u64::MAX)?;
            self.write(b"", b"", if self.is_tokens { b"]}\n" } else { b"\"}\n" })?;
        }
        self.open = self.documents.next().transpose()?.map(|document| (document, 0));
        let Some((document, _)) = self.open.clone() else { return Ok(false) };
        self.has_ids = false;
        let opening: &[u8] = if self.is_tokens { b"\",\"ids\":[" } else { b"\",\"text\":\"" };
        self.write(b"{\"id\":\"", document.name(), opening).map(|()| true)
    }

    /// What a cut at `offset` would split.
    fn around(&self, document: &Document, offset: u64) -> Result<Range<u64>> {
        if self.is_tokens {
            Ok(offset..offset)
        } else {
            character_around(self.index, document, offset)
        }
    }

    fn text_of(&mut self, document: &Document, range: Range<u64>) -> Result<Vec<u8>> {
        if !self.is_tokens {
            return self.index.extract(document, range);
        }
        let comma = if std::mem::replace(&mut self.has_ids, true) { "," } else { "" };
        Ok((comma.to_owned()
            + &decimal(&self.index.extract_ids(document, range)?).replace(' ', ","))
            .into())
    }

    fn keep_to(&mut self, end: u64) -> Result<()> {
        let Some((document, mut start)) = self.open.clone() else { return Ok(()) };
        let end = end.min(document.len());
        while start < end {
            let is_last = end - start <= PIECE + CONTINUATION_BYTES as u64;
            let piece_end = if is_last { end } else { self.around(&document, start + PIECE)?.end };
            let text = self.text_of(&document, start..piece_end)?;
            self.write(b"", &text, b"")?;
            start = piece_end;
        }
        Ok(())
    }

    fn write(&mut self, before: &[u8], text: &[u8], after: &[u8]) -> Result<()> {
        self.pending.extend(before);
        escape::json(text, &mut self.pending);
        self.pending.extend(after);
        if self.pending.len() as u64 >= PIECE {
            self.out.write(&self.pending)?;
            self.pending.clear();
        }
        Ok(())
    }
}
