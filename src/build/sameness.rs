//! Whether an index already holds exactly the documents that a build would give it.

use super::tokens::NewTokens;
use crate::block::{Context, HeldBlock, Session};
use crate::error::{Error, ErrorKind, Result};
use crate::input::{Corpus, Description, DocumentSink};
use crate::store::{Manifest, Segment};
use crate::text::{DocumentCursor, HeldText, Starts};
use std::path::Path;

fn differs(index: &Path) -> Error {
    let detail = "it is an index of other documents or with other options";
    ErrorKind::OutputExists { path: index.to_owned(), detail }.into()
}

/// Reads `corpus`, and fails unless building it would give the index that `manifest` describes.
pub fn check(
    context: &Context,
    index: &Path,
    manifest: &Manifest,
    starts: Starts,
    tokens: Option<&NewTokens>,
    corpus: Corpus,
) -> Result<()> {
    let is_alike = manifest.block_size == context.block_size() as u64
        && manifest.ignore_case == corpus.keeps_case
        && manifest.normalization == corpus.normalization
        && manifest.starts == starts
        && NewTokens::are(tokens, manifest.tokens);
    let (&[entry], true) = (&manifest.segments[..], is_alike) else { return Err(differs(index)) };
    let segment = Segment::open(context, index, entry, manifest.ignore_case, 0)?;
    let mut comparison = Comparison {
        index,
        segment: &segment,
        cursor: segment.documents.cursor(),
        session: Session::new(None),
        held_text: HeldText::default(),
        held_fields: Default::default(),
        documents: 0,
        position: 0,
    };
    corpus.read(context, &mut comparison)?;
    comparison.require(comparison.documents == entry.contents.documents)?;
    segment.check_order_blocks(context)
}

struct Comparison<'a> {
    index: &'a Path,
    segment: &'a Segment,
    cursor: DocumentCursor<'a>,
    session: Session<'a>,
    held_text: HeldText,
    held_fields: [HeldBlock; 2],
    /// How much has been equal so far.
    documents: u64,
    position: u64,
}

impl Comparison<'_> {
    fn require(&self, is_same: bool) -> Result<()> {
        if is_same { Ok(()) } else { Err(differs(self.index)) }
    }
}

impl DocumentSink for Comparison<'_> {
    fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        let range = self.position..self.position + bytes.len() as u64;
        self.require(range.end <= self.segment.contents().text_bytes)?;
        self.position = range.end;
        self.segment.extract(&mut self.session, &mut self.held_text, range, |stored| {
            bytes = bytes.strip_prefix(stored).ok_or_else(|| differs(self.index))?;
            Ok(())
        })
    }

    fn end_document(
        &mut self,
        Description { name, is_sequence, fields }: Description,
    ) -> Result<()> {
        self.require(self.documents < self.segment.documents.len())?;
        self.documents += 1;
        let span = self.cursor.next_span(&mut self.session)?;
        let stored_name = self.cursor.name(&mut self.session, &span)?;
        let stored_fields =
            self.segment.fields(&mut self.session, &mut self.held_fields, span.number)?;
        self.require(
            span.text.end == self.position
                && span.is_sequence == is_sequence
                && stored_name == name
                && stored_fields == fields,
        )
    }
}
