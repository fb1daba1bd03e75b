//! Finding documents, and reading their bytes back.

use super::index::Index;
use super::segment::Segment;
use super::tokens::undecodable;
use crate::block::Session;
use crate::error::{Error, ErrorKind, Result};
use crate::text::{Alphabet, Decoder, DocumentCursor, HeldText, Span};
use std::io::Write;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

/// A document of an index. It is cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    number: u64,
    name: Arc<[u8]>,
    /// Its place in its segment's text.
    pub(crate) text: Range<u64>,
    alphabet: Alphabet,
}

impl Document {
    /// `first_number` is that of the table's first document.
    pub(crate) fn read(
        cursor: &mut DocumentCursor,
        session: &mut Session,
        span: &Span,
        first_number: u64,
    ) -> Result<Document> {
        let name = cursor.name(session, span)?.into();
        let alphabet = cursor.alphabet();
        Ok(Document { number: first_number + span.number, name, text: span.text.clone(), alphabet })
    }

    /// Its place among the documents, from 0, in the order in which they were given.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Its name. Names need not be distinct, nor UTF-8.
    pub fn name(&self) -> &[u8] {
        &self.name
    }

    /// Its length in bytes, or in a token index, in tokens.
    pub fn len(&self) -> u64 {
        self.alphabet.symbols_in(self.text.end - self.text.start)
    }

    /// Whether it has no bytes.
    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }
}

fn not_found(detail: String) -> Error {
    ErrorKind::NotFound { detail }.into()
}

impl Index {
    pub(crate) fn segment_of(&self, number: u64) -> Result<&Segment> {
        let holds = |segment: &&Segment| number < segment.first_document + segment.documents.len();
        self.segments
            .iter()
            .find(holds)
            .ok_or_else(|| not_found(format!("the index has no document number {number}")))
    }

    /// Runs `work` in a session whose cost goes into the statistics.
    fn with_session<T>(&self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        let mut session = self.session();
        let result = work(&mut session);
        self.record(0, session.tally);
        result
    }

    /// The document with this [number](Document::number).
    pub fn document(&self, number: u64) -> Result<Document> {
        let segment = self.segment_of(number)?;
        self.with_session(|session| {
            let mut cursor = segment.documents.cursor();
            let span = cursor.span(session, number - segment.first_document)?;
            Document::read(&mut cursor, session, &span, segment.first_document)
        })
    }

    /// The [fields that were kept](crate::InputOptions::keep_fields) of a document's record, as a JSON
    /// object in one line. Those that the record lacked are not in it.
    pub fn fields(&self, document: &Document) -> Result<String> {
        let segment = self.segment_of(document.number)?;
        let number = document.number - segment.first_document;
        let json =
            self.with_session(|session| segment.fields(session, &mut Default::default(), number))?;
        Ok(if json.is_empty() {
            "{}".to_owned()
        } else {
            String::from_utf8_lossy(&json).into_owned()
        })
    }

    /// All documents, in order. The iterator ends after an error.
    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> {
        let mut failed = false;
        let documents = self.segments.iter().flat_map(move |segment| {
            let mut cursor = segment.documents.cursor();
            (0..segment.documents.len()).map(move |_| {
                self.with_session(|session| {
                    let span = cursor.next_span(session)?;
                    Document::read(&mut cursor, session, &span, segment.first_document)
                })
            })
        });
        documents.take_while(move |document| !std::mem::replace(&mut failed, document.is_err()))
    }

    /// The first document called `name`, found by a scan of the names.
    pub fn document_named(&self, name: impl AsRef<[u8]>) -> Result<Document> {
        let name = name.as_ref();
        let found = self
            .documents()
            .find(|document| document.as_ref().map_or(true, |document| document.name() == name));
        found.unwrap_or_else(|| {
            Err(not_found(format!(
                "the index has no document named '{}'",
                String::from_utf8_lossy(name)
            )))
        })
    }

    /// The stored bytes of a range of a document. A range is cut at the document's end, but may
    /// not start past it. In a token index it counts tokens, and the result is their decoded text.
    pub fn extract(&self, document: &Document, range: impl RangeBounds<u64>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.extract_to(document, range, &mut bytes).map(|()| bytes)
    }

    /// As [`extract`](Self::extract), but streams the bytes to `out`, however many they are.
    pub fn extract_to(
        &self,
        document: &Document,
        range: impl RangeBounds<u64>,
        mut out: impl Write,
    ) -> Result<()> {
        let mut write = |bytes: &[u8]| {
            out.write_all(bytes).map_err(|error| Error::io("write", "the output", error))
        };
        if self.tokens().is_none() {
            return self.extract_through(&mut HeldText::default(), document, range, write);
        }
        let mut decoder = Decoder::new(self.tokenizer()?);
        self.for_each_id(document, range, |ids| {
            write(decoder.push(ids).map_err(undecodable)?.as_bytes())
        })?;
        write(decoder.finish().map_err(undecodable)?.as_bytes())
    }

    /// As [`extract`](Self::extract), for the ids of a token index.
    pub fn extract_ids(
        &self,
        document: &Document,
        range: impl RangeBounds<u64>,
    ) -> Result<Vec<u32>> {
        self.vocabulary()?;
        let mut all = Vec::new();
        self.for_each_id(document, range, |ids| {
            all.extend(ids);
            Ok(())
        })?;
        Ok(all)
    }

    fn for_each_id(
        &self,
        document: &Document,
        range: impl RangeBounds<u64>,
        mut visit: impl FnMut(&mut dyn Iterator<Item = u32>) -> Result<()>,
    ) -> Result<()> {
        let alphabet = self.alphabet();
        // A piece of the text may end within an id.
        let mut stored = Vec::new();
        self.extract_through(&mut HeldText::default(), document, range, |bytes| {
            stored.extend(bytes);
            visit(&mut alphabet.load(&stored))?;
            stored.drain(..stored.len() - stored.len() % alphabet.width());
            Ok(())
        })
    }

    /// Gives `visit` a range of symbols as they are stored.
    pub(crate) fn extract_through(
        &self,
        held: &mut HeldText,
        document: &Document,
        range: impl RangeBounds<u64>,
        visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (start, len) = match range.start_bound() {
            Bound::Included(&start) => (start, document.len()),
            Bound::Excluded(&before) => (before.saturating_add(1), document.len()),
            Bound::Unbounded => (0, document.len()),
        };
        let end = match range.end_bound() {
            Bound::Included(&last) => last.saturating_add(1).min(len),
            Bound::Excluded(&end) => end.min(len),
            Bound::Unbounded => len,
        };
        if start > len {
            let name = String::from_utf8_lossy(document.name());
            return Err(not_found(format!(
                "offset {start} is past the end of '{name}', which has {len} {}",
                document.alphabet.unit()
            )));
        }
        let text = &self.segment_of(document.number)?.text;
        let [start, end] =
            [start, end].map(|offset| document.text.start + document.alphabet.bytes_of(offset));
        self.with_session(|session| text.extract(session, held, start..end, visit))
    }
}
