//! The first pass: a copy of the *excerpts* of the text that can hold a repeated window.
//!
//! They are all documents that are long enough. Against a test set, they are only the surroundings of
//! the probes that pass its [sieve](Sieve), and the test set itself comes before them.

use super::division::Division;
use super::ledger::{self, Seen};
use super::settings::Settings;
use crate::block::{Context, Meter, Sealed, SectionFile, SectionFileWriter, Spool, Writer};
use crate::error::{Error, Result};
use crate::input::{
    Corpus, Coverage, Description, Digest, DocumentSink, FileSet, Losses, Shard, Source,
};
use crate::text::RawText;
use crate::windows::{Search, Sieve, Span, SpanWriter, Spans};
use std::fs::Metadata;
use std::path::Path;

const PIECE_BYTES: usize = 32 << 10;

/// The result of the first pass.
pub struct Excerpts {
    pub text: RawText,
    /// The excerpts of the corpus, each with its position there.
    pub places: Spans,
    pub windows: Spans,
    pub account: Account,
}

/// What the second pass needs of the first.
pub struct Account {
    /// A [`Seen`] for each file.
    pub ledger: Spool,
    /// The text's bytes, the broken records and files, and the test set's [`Coverage`].
    sums: Spool,
}

impl Excerpts {
    pub const SECTIONS: usize = 3 + Account::SECTIONS;

    pub fn of(file: &SectionFile) -> Result<Excerpts> {
        Ok(Excerpts {
            text: RawText::of(file.section(0)?),
            places: Spans { spool: file.section(1)?, has_sources: true },
            windows: Spans::plain(file.section(2)?),
            account: Account::of(file, 3)?,
        })
    }
}

impl Account {
    pub const SECTIONS: usize = 2;

    pub fn of(file: &SectionFile, first_section: usize) -> Result<Account> {
        Ok(Account { ledger: file.section(first_section)?, sums: file.section(first_section + 1)? })
    }

    pub fn add_to(&self, out: &mut SectionFileWriter) -> Result<()> {
        out.add_section(&self.ledger).and_then(|()| out.add_section(&self.sums))
    }

    fn sum(&self, number: u64) -> Result<u64> {
        self.sums.reader(8 * number, self.sums.fitting_buffer()?).uint(8)
    }

    pub fn text_bytes(&self) -> Result<u64> {
        self.sum(0)
    }

    pub fn skipped(&self) -> Result<u64> {
        self.sum(1)
    }

    pub fn coverage(&self) -> Result<Coverage> {
        const START: u64 = 2 * 8;
        let mut reader = self.sums.reader(START, self.sums.fitting_buffer()?);
        let (items, too_short) = (reader.uint(8)?, reader.uint(8)?);
        let (broken, doubts) = (reader.uint(8)?, reader.uint(8)?);
        let mut first_doubt = vec![0; reader.uint(8)? as usize];
        reader.read(&mut first_doubt)?;
        let first_doubt = String::from_utf8_lossy(&first_doubt).into_owned();
        Ok(Coverage { items, too_short, losses: Losses { broken, doubts, first_doubt } })
    }
}

/// Reads a shard's files into `out`, and gives the sieve of the test set too, if there is one.
pub fn read(
    search: &Search,
    settings: &Settings,
    shard: Shard,
    mut out: SectionFileWriter,
    meter: Meter,
) -> Result<(Excerpts, Option<Sieve>)> {
    let context = search.context;
    context.begin_phase("read input");
    let mut windows = SpanWriter::new(context, false)?;
    let has_tests = !settings.tests.is_empty();
    let tests = has_tests.then(|| read_tests(search, settings, &mut out.out, &mut windows));
    let (sieve, coverage) = tests.transpose()?.unzip();

    let files = settings.files(context);
    let memory = Division::of(context).reading - sieve.as_ref().map_or(0, Sieve::bytes);
    let mut sink = Excerpter::new(search, sieve.as_ref(), &mut out.out, &mut windows)?;
    sink.meter = meter.items(1, shard.bytes());
    let corpus = Corpus { shard: Some(shard), memory, ..corpus(files) };
    let skipped = corpus.read_with_losses(context, &mut sink)?.broken;
    let Excerpter { places, ledger, position, .. } = sink;
    out.end_section();
    for section in [places.finish()?.spool, windows.finish()?.spool, ledger.finish()?] {
        out.add_section(&section)?;
    }
    let Coverage { items, too_short, losses } = coverage.unwrap_or_default();
    let Losses { broken, doubts, first_doubt } = losses;
    for sum in [position, skipped, items, too_short, broken, doubts, first_doubt.len() as u64] {
        out.out.uint(sum, 8)?;
    }
    out.out.write(first_doubt.as_bytes())?;
    out.end_section();
    Ok((Excerpts::of(&out.finish()?)?, sieve))
}

fn corpus(files: FileSet) -> Corpus<'static> {
    let sources = files.paths.iter().cloned().map(Source::Path).collect();
    let options = files.options.clone();
    Corpus { sources, options, keeps_case: true, memory: files.memory, ..Corpus::default() }
}

/// Starts the text and its windows with those of the test set.
fn read_tests(
    search: &Search,
    settings: &Settings,
    text: &mut Writer,
    windows: &mut SpanWriter,
) -> Result<(Sieve, Coverage)> {
    let context = search.context;
    let mut own_text = temporary_writer(context)?;
    let mut own_windows = SpanWriter::new(context, false)?;
    let mut sink = Excerpter::new(search, None, &mut own_text, &mut own_windows)?;
    let tests = Corpus { is_sought_by_case: true, ..corpus(settings.test_files(context)) };
    let losses = tests.read_with_losses(context, &mut sink)?;
    let (coverage, has_text) = (Coverage { losses, ..sink.coverage }, sink.position > 0);
    drop(sink);
    let (own_text, own_windows) = (own_text.finish()?, own_windows.finish()?);
    if !has_text && coverage.losses.broken > 0 {
        return Err(Error::invalid(
            "nothing of the test set is left once its broken records are skipped: `against_field` names its text",
        ));
    }
    // The job's end tells the counts, but that may be hours away.
    if own_windows.count() == 0 && coverage.items > 0 {
        let len = search.window_len;
        context
            .options()
            .alarm(&format!("no text of the test set has {len} bytes, so nothing is found"));
    }
    own_text.copy_to(text)?;
    let mut reader = own_windows.reader()?;
    while let Some(span) = reader.next()? {
        windows.push(span)?;
    }
    drop(reader);
    Ok((Sieve::new(search, &RawText::of(own_text), &own_windows)?, coverage))
}

fn temporary_writer(context: &Context) -> Result<Writer> {
    Ok(Writer::new(Sealed::temporary(context)?, context.stream_buffer()?))
}

struct Excerpter<'a> {
    search: &'a Search<'a>,
    sieve: Option<&'a Sieve>,
    text: &'a mut Writer,
    windows: &'a mut SpanWriter,
    places: SpanWriter,
    ledger: Writer,
    /// For a byte of a file.
    meter: Meter,
    digest: Digest,
    coverage: Coverage,
    /// These are positions in the corpus: of the next byte, and where its file and its document start.
    position: u64,
    file_start: u64,
    document_start: u64,
    /// The bytes before `position` that may yet be wanted, and some more.
    recent: Vec<u8>,
    /// The first window that no probe has stood for.
    next_window: u64,
    excerpt: Option<OpenExcerpt>,
}

struct OpenExcerpt {
    /// As far as it is copied.
    span: Span,
    wanted_end: u64,
}

impl<'a> Excerpter<'a> {
    fn new(
        search: &'a Search,
        sieve: Option<&'a Sieve>,
        text: &'a mut Writer,
        windows: &'a mut SpanWriter,
    ) -> Result<Excerpter<'a>> {
        Ok(Excerpter {
            search,
            sieve,
            text,
            windows,
            places: SpanWriter::new(search.context, true)?,
            ledger: temporary_writer(search.context)?,
            meter: Meter::WHOLE.part(0.0),
            digest: Digest::default(),
            coverage: Coverage::default(),
            position: 0,
            file_start: 0,
            document_start: 0,
            recent: Vec::new(),
            next_window: 0,
            excerpt: None,
        })
    }

    #[inline]
    fn recent_index(&self, position: u64) -> usize {
        self.recent.len() - (self.position - position) as usize
    }

    /// A window's last bytes are a probe, which the next few windows hold too.
    fn probe(&mut self) -> Result<()> {
        let window_len = self.search.window_len as u64;
        let probe_len = self.sieve.map_or(1, |sieve| sieve.probe_len);
        let step = window_len + 1 - probe_len as u64;
        while self.next_window + window_len <= self.position {
            let first = self.next_window;
            self.next_window += step;
            let end = self.recent_index(first + window_len);
            if self
                .sieve
                .is_some_and(|sieve| !sieve.passes(self.search, &self.recent[end - probe_len..end]))
            {
                continue;
            }
            let wanted_end = first + step - 1 + window_len;
            match &mut self.excerpt {
                Some(excerpt) if first <= excerpt.wanted_end => excerpt.wanted_end = wanted_end,
                _ => {
                    self.end_excerpt()?;
                    let span = Span { start: self.text.len(), len: 0, source: first };
                    self.excerpt = Some(OpenExcerpt { span, wanted_end });
                }
            }
        }
        self.copy()
    }

    fn copy(&mut self) -> Result<()> {
        let Some(OpenExcerpt { span, wanted_end }) = self.excerpt else { return Ok(()) };
        let (from, to) = (span.source + span.len, wanted_end.min(self.position));
        if from < to {
            self.text.write(&self.recent[self.recent_index(from)..self.recent_index(to)])?;
            self.excerpt =
                Some(OpenExcerpt { span: Span { len: to - span.source, ..span }, wanted_end });
        }
        Ok(())
    }

    #[inline]
    fn end_excerpt(&mut self) -> Result<()> {
        self.copy()?;
        let Some(OpenExcerpt { span, .. }) = self.excerpt.take() else { return Ok(()) };
        self.windows.push(Span::new(span.start, span.len + 1 - self.search.window_len as u64))?;
        self.places.push(span)
    }
}

impl DocumentSink for Excerpter<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.digest.write(bytes);
        for piece in bytes.chunks(PIECE_BYTES) {
            let passed = self.recent_index(self.next_window);
            if passed >= PIECE_BYTES.max(self.search.window_len) {
                // Where nothing is copied, no transfer would notice that the job was told to stop.
                self.search.context.check_stop()?;
                self.recent.drain(..passed);
            }
            self.recent.extend_from_slice(piece);
            self.position += piece.len() as u64;
            self.probe()?;
        }
        Ok(())
    }

    fn end_document(&mut self, _: Description) -> Result<()> {
        let len = self.position - self.document_start;
        self.digest.end_document(len);
        self.coverage.add_item(len < self.search.window_len as u64);
        (self.document_start, self.next_window) = (self.position, self.position);
        self.end_excerpt()
    }

    fn wants_names(&self) -> bool {
        false
    }

    fn end_file(&mut self, path: &Path, metadata: &Metadata) -> Result<()> {
        self.search.context.advance(self.meter.items(metadata.len(), 1));
        let text_bytes = self.position - std::mem::replace(&mut self.file_start, self.position);
        let digest = std::mem::take(&mut self.digest).value();
        Seen { stamp: ledger::stamp(path, metadata), digest, text_bytes }.write(&mut self.ledger)
    }
}
