//! Documents that an analysis stores for its own use, in temporary files without names.

use crate::block::{Context, Session, Streams};
use crate::error::Result;
use crate::input::{Corpus, Coverage, InputOptions, Losses, Source};
use crate::store::{Document, Index};
use crate::text::{
    DocumentTable, HeldText, KeyPositions, Starts, StoredText, TextCursor, TextWriter,
};
use std::ops::Range;
use std::path::Path;

pub struct SideCorpus {
    pub text: StoredText,
    pub table: DocumentTable,
    losses: Losses,
}

impl SideCorpus {
    pub fn new(
        context: &Context,
        fill: impl FnOnce(&mut TextWriter) -> Result<()>,
    ) -> Result<SideCorpus> {
        let mut writer = TextWriter::temporary(context)?;
        fill(&mut writer)?;
        let (text, table) = writer.finish(false)?;
        Ok(SideCorpus { text, table, losses: Losses::default() })
    }

    /// The documents of a file or folder, in the normal form or as the ids of `index`, whose folder is passed over.
    pub fn for_index(index: &Index, path: &Path, options: &InputOptions) -> Result<SideCorpus> {
        // The writer has three streams, and a reader may copy its input through one.
        let share = index.workspace().claim_most(Streams(4));
        let context = share.context();
        let mut corpus = Corpus {
            is_sought_by_case: !index.folds_case,
            normalization: index.normalization(),
            vocabulary: index.tokens().map(|tokens| tokens.vocabulary),
            excluded: vec![index.path().to_owned()],
            ..corpus_at(path, options, share.bytes())
        };
        if corpus.vocabulary.is_some() && corpus.has_text() {
            corpus.tokenizer = Some(index.tokenizer()?.clone());
        }
        let mut writer = TextWriter::temporary(context)?.of(index.alphabet());
        let losses = corpus.read_with_losses(context, &mut writer)?;
        let (text, table) = writer.finish(false)?;
        Ok(SideCorpus { text, table, losses })
    }

    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> {
        let mut cursor = self.table.cursor();
        let mut session = Session::new(None);
        (0..self.table.len()).map(move |_| {
            let span = cursor.next_span(&mut session)?;
            Document::read(&mut cursor, &mut session, &span, 0)
        })
    }

    /// Each document, and whether it is too short for any match of `min_len` symbols in `index`.
    /// It holds a text cursor's streams.
    pub fn items<'s>(
        &'s self,
        context: &Context,
        index: &Index,
        min_len: u64,
    ) -> Result<impl Iterator<Item = Result<(Document, bool)>> + use<'s>> {
        let min_bytes = index.alphabet().bytes_of(min_len);
        let words = (index.starts() == Starts::Words)
            .then(|| KeyPositions::new(context, &self.text, Starts::Words));
        let mut words = words.transpose()?;
        let mut word_start = None;
        Ok(self.documents().map(move |document| {
            let document = document?;
            let Range { mut start, end } = document.text;
            if let Some(words) = &mut words {
                while word_start.is_none_or(|own| own < start) {
                    word_start = words.next()?.or(Some(u64::MAX));
                }
                start = word_start.unwrap_or(end);
            }
            Ok((document, end.saturating_sub(start) < min_bytes))
        }))
    }

    /// Raises an alarm if there are no [items](Self::items), or some are too short or were not read.
    pub fn alarm_of_unchecked(&self, index: &Index, min_len: u64) -> Result<()> {
        let mut coverage = Coverage { losses: self.losses.clone(), ..Coverage::default() };
        let share = index.workspace().claim_streams(Streams(TextCursor::STREAMS));
        for item in self.items(share.context(), index, min_len)? {
            coverage.add_item(item?.1);
        }
        let unit = match index.starts() {
            Starts::Words => "bytes from the first word on",
            _ => index.alphabet().unit(),
        };
        coverage.alarm(index.context().options(), min_len, unit);
        Ok(())
    }

    /// Gives `visit` a range within one document, in pieces.
    pub fn read(
        &self,
        held: &mut HeldText,
        range: Range<u64>,
        visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        self.text.extract(&mut Session::new(None), held, range, visit)
    }
}

/// The documents of a file or folder; `-` is standard input.
pub fn corpus_at(path: &Path, options: &InputOptions, memory: usize) -> Corpus<'static> {
    let source = if path == Path::new("-") {
        Source::Reader(path.into(), Box::new(std::io::stdin()))
    } else {
        Source::Path(path.into())
    };
    Corpus { sources: vec![source], options: options.clone(), memory, ..Corpus::default() }
}
