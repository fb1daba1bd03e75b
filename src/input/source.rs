//! A build's inputs, from files, folders, streams and the caller's memory, as one list of documents.

use super::allowance::Allowance;
use super::documents::{DocumentSink, Documents, Normalized};
use super::file::FileReader;
use super::filter::Filter;
use super::kind::{Kind, Origin};
use super::open::Opener;
use super::peek::Stream;
use super::records::ids::megatron_alphabet;
use super::records::not_for_ids;
use super::seekable::{Bytes, Room, Spill};
use super::shard::{Part, Take};
use super::stored_settings::StoredSettings;
use super::summary::{Losses, Summary};
use super::tokenized::Tokenized;
use super::walk::{Entry, Walk};
use super::{Format, InputOptions, OnError, Shard};
use crate::block::{Context, Lease};
use crate::error::{Error, Result};
use crate::text::{Alphabet, Normalization, Tokenizer, Vocabulary};
use std::path::{Path, PathBuf};
use std::sync::Arc;

type WriteDocuments<'a> = Box<dyn FnOnce(&mut dyn DocumentSink) -> Result<()> + 'a>;
type WriteIds<'a> = Box<dyn FnOnce(&mut dyn DocumentSink, Vocabulary) -> Result<()> + 'a>;

pub enum Source<'a> {
    Path(PathBuf),
    Reader(PathBuf, Stream<'a>),
    Documents(WriteDocuments<'a>),
    /// Documents of ids, which it writes as they are stored.
    Ids(WriteIds<'a>),
}

impl Source<'_> {
    pub fn path(&self) -> Option<&Path> {
        if let Source::Path(path) = self { Some(path) } else { None }
    }
}

#[derive(Default)]
pub struct Corpus<'a> {
    pub sources: Vec<Source<'a>>,
    pub options: InputOptions,
    /// Whether sequences keep their lower-case letters.
    pub keeps_case: bool,
    /// Whether it is looked for in a text in which `acgt` and `ACGT` differ.
    pub is_sought_by_case: bool,
    pub normalization: Option<Normalization>,
    /// That of a token index, whose sinks get ids as they are stored.
    pub vocabulary: Option<Vocabulary>,
    pub tokenizer: Option<Arc<Tokenizer>>,
    /// The tokenizer's memory, if nothing else holds that.
    pub tables: Option<Lease>,
    /// The build's own folders, which walks pass over.
    pub excluded: Vec<PathBuf>,
    /// The part of the files to read. [`Corpus::survey`] measures it.
    pub shard: Option<Shard>,
    /// For listing folders and unpacking files. An eighth stays free for the sink.
    pub memory: usize,
}

impl Corpus<'_> {
    pub fn alphabet(&self) -> Alphabet {
        self.vocabulary.map(|vocabulary| vocabulary.alphabet).unwrap_or_default()
    }

    fn has_files(&self) -> bool {
        self.sources.iter().any(|source| matches!(source, Source::Path(_) | Source::Reader(..)))
    }

    /// How its files are read, if it has any.
    pub fn settings(&self) -> Option<StoredSettings> {
        StoredSettings::of(&self.options).filter(|_| self.has_files())
    }

    /// Documents that the caller gives are taken as they are.
    pub fn notice_idle_settings(&self, context: &Context) {
        // A format of ids says how wide they are.
        let format = Some(self.options.format).filter(|format| !format.is_ids());
        let given = StoredSettings::of(&self.options.clone().format(format.unwrap_or_default()));
        if let Some(idle) = given.filter(|given| !given.is_empty() && !self.has_files()) {
            context.notice(&format!("no input is a file, so {idle} has no effect"));
        }
    }

    fn is_ids(&self, source: &Source) -> bool {
        match source {
            Source::Path(_) | Source::Reader(..) => self.options.format.is_ids(),
            Source::Documents(_) => false,
            Source::Ids(_) => true,
        }
    }

    pub fn has_ids(&self) -> bool {
        self.options.format.is_ids() || self.sources.iter().any(|source| self.is_ids(source))
    }

    pub fn has_text(&self) -> bool {
        !self.sources.iter().all(|source| self.is_ids(source))
    }

    /// What holds any id that the input could have. It is the same for every shard.
    pub fn widest_ids(&self, context: &Context) -> Result<Alphabet> {
        match self.options.format {
            Format::U16 => return Ok(Alphabet::Ids16),
            Format::Megatron => {}
            _ => return Ok(Alphabet::Ids32),
        }
        let filter = Filter::new(&self.options)?;
        let mut widest = Alphabet::Ids16;
        for root in self.sources.iter().filter_map(Source::path) {
            self.walk(&filter).run(root, &mut |entry| {
                // Whatever is wrong with a file, reading it will tell.
                if let Entry::File { origin, .. } = entry
                    && let Ok(Alphabet::Ids32) = megatron_alphabet(origin.path, context)
                {
                    widest = Alphabet::Ids32;
                }
                Ok(())
            })?;
        }
        Ok(widest)
    }

    fn check(&self) -> Result<Filter> {
        self.options.check()?;
        let has_own_ids = self.sources.iter().any(|source| matches!(source, Source::Ids(_)));
        let faults = [
            (
                self.has_ids() && self.vocabulary.is_none(),
                "the input is ids, and the index is one of bytes",
            ),
            (
                self.has_ids() && self.has_text(),
                "one build takes either text or ids: add the others afterwards",
            ),
            (
                has_own_ids && self.options.eos.is_some(),
                "`eos` cuts files of ids, and these are documents already",
            ),
            (
                self.has_text() && self.vocabulary.is_some() && self.tokenizer.is_none(),
                "the index has no tokenizer, so it takes only ids: `format` u16, u32, megatron or ids",
            ),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|&(applies, _)| applies) {
            return Err(Error::invalid(fault));
        }
        if self.options.format == Format::Raw && self.normalization.is_some() {
            return Err(Error::invalid(
                "the raw format changes no byte, so it cannot be normalised: use `format` text",
            ));
        }
        Filter::new(&self.options)
    }

    fn allowance(&self, context: &Context) -> Allowance {
        Allowance::new(self.memory as u64 / 4 * 3, context.memory() as u64)
    }

    fn walk<'w>(&'w self, filter: &'w Filter) -> Walk<'w> {
        Walk::new(&self.options, filter, &self.excluded, self.memory)
    }

    /// Fails now for an input that is missing. Else gives a lower bound on the text's length, from
    /// the sizes of the large files that are nearly all text.
    pub fn survey(&mut self, context: &Context) -> Result<u64> {
        const LARGE: u64 = 16 << 20;
        let filter = self.check()?;
        let roots = || self.sources.iter().map(Source::path);
        self.shard =
            self.shard.map(|shard| shard.measure(&self.walk(&filter), roots())).transpose()?;
        let room = Room { context: Some(context), allowance: &self.allowance(context) };
        let opener = Opener { options: &self.options, fallback: Format::Text, room, threads: 1 };
        let may_shrink = self.normalization.is_some()
            || self.vocabulary.is_some()
            || self.options.on_error == OnError::Skip;
        let mut bytes = 0u64;
        let mut shard = self.shard;
        for root in self.sources.iter().filter_map(Source::path) {
            self.walk(&filter).run(root, &mut |entry| {
                if let Entry::File { origin, metadata } = entry
                    && shard.as_mut().is_none_or(|shard| {
                        matches!(shard.takes(metadata), Take::All | Take::Part(Part { is_owner: true, .. }))
                    })
                    && metadata.is_file()
                    && metadata.len() >= LARGE
                    && !may_shrink
                    // Whatever is wrong with a file, reading it will tell.
                    && let Ok(file) = Bytes::open(origin.path, Some(context))
                    && let Ok(opened) = opener.open(origin, file)
                    && opened.archive.is_none()
                {
                    let Kind { format, encoding, .. } = opened.kind;
                    bytes = bytes.saturating_add(match (format, encoding) {
                        (Format::Raw | Format::Text, None) => metadata.len() - metadata.len() / 1024,
                        _ if format.has_fields() => 0,
                        _ => metadata.len() / 8,
                    });
                }
                Ok(())
            })?;
        }
        Ok(bytes)
    }

    /// Gives `sink` every document, and reports what the files were.
    pub fn read(self, context: &Context, sink: &mut dyn DocumentSink) -> Result<()> {
        self.read_with_losses(context, sink).map(drop)
    }

    pub fn read_with_losses(
        mut self,
        context: &Context,
        sink: &mut dyn DocumentSink,
    ) -> Result<Losses> {
        let filter = &self.check()?;
        let Some(tokenizer) = self.tokenizer.take().filter(|_| self.has_text()) else {
            return self.read_sources(context, filter, sink);
        };
        let memory = self.memory / 4 * 3;
        self.memory -= memory;
        let threads = context.options().threads;
        std::thread::scope(|scope| {
            let mut sink =
                Tokenized::new(sink, &tokenizer, self.alphabet(), scope, threads, memory);
            let losses = self.read_sources(context, filter, &mut sink)?;
            sink.finish(context.options()).map(|()| losses)
        })
    }

    fn read_sources(
        &mut self,
        context: &Context,
        filter: &Filter,
        sink: &mut dyn DocumentSink,
    ) -> Result<Losses> {
        let sources = std::mem::take(&mut self.sources);
        let options = &self.options;
        let room = Room { context: Some(context), allowance: &self.allowance(context) };
        let opener =
            Opener { options, fallback: Format::Text, room, threads: context.options().threads };
        let summary = &Summary::new(context.options(), options, room.allowance);
        let sink = Normalized::new(sink, self.normalization);
        let mut documents =
            Documents::new(sink, summary, Spill::new(room), &options.kept_fields, self.keeps_case);
        documents.vocabulary = self.vocabulary;
        documents.watches_case = self.is_sought_by_case;
        let mut shard = self.shard;
        let mut has_files = false;
        for source in sources {
            source.path().inspect(|root| summary.note_root(root));
            match source {
                Source::Documents(write) => {
                    documents.has_other_text = true;
                    write(&mut documents.sink)?;
                }
                Source::Ids(write) => {
                    write(&mut documents.sink, self.vocabulary.ok_or_else(not_for_ids)?)?
                }
                Source::Reader(name, stream) => {
                    let bytes = Bytes::of_reader(&name, stream, Some(context));
                    FileReader { opener, filter, summary, sink: &mut documents }.read(
                        Origin::named(&name),
                        bytes,
                        None,
                    )?
                }
                Source::Path(root) => self.walk(filter).run(&root, &mut |entry| {
                    let (origin, metadata) = match entry {
                        Entry::File { origin, metadata } => (origin, metadata),
                        Entry::Skipped { path, reason } => {
                            summary.note_left_out(path, reason);
                            return Ok(());
                        }
                    };
                    has_files = true;
                    let part = match shard.as_mut().map_or(Take::All, |shard| shard.takes(metadata))
                    {
                        Take::Nothing => return Ok(()),
                        Take::All => None,
                        Take::Part(part) => Some(part),
                    };
                    read_file(
                        context,
                        origin,
                        part,
                        FileReader { opener, filter, summary, sink: &mut documents },
                    )?;
                    documents.sink.end_file(origin.path, metadata)
                })?,
            }
        }
        context.counters().count_skipped(summary.report_faults(documents.count > 0));
        summary.report_kinds(has_files && shard.is_some());
        summary.report_idle_settings();
        for name in documents.fields_never_seen().filter(|_| documents.count > 0) {
            context.notice(&format!("no record has the field '{name}', which was to be kept"));
        }
        if documents.has_sequences && documents.has_other_text && !self.keeps_case {
            context.notice("sequences are stored in upper case, but beside other text, patterns are not folded to match (`ignore_case` does that)");
        }
        Ok(summary.losses())
    }
}

fn read_file(
    context: &Context,
    origin: Origin,
    part: Option<Part>,
    mut reader: FileReader,
) -> Result<()> {
    match Bytes::open(origin.path, Some(context)) {
        Ok(bytes) => reader.read(origin, bytes, part),
        Err(error)
            if error.kind() == std::io::ErrorKind::PermissionDenied && reader.summary.skips() =>
        {
            reader.summary.pass_over(Error::bad_input(origin.path, None, error.to_string()))
        }
        Err(error) => Err(Error::io("open", origin.path, error)),
    }
}
