//! A build's inputs, from files, folders, streams and the caller's memory, as one list of documents.

use super::allowance::Allowance;
use super::documents::{DocumentSink, Documents, Normalized};
use super::file::FileReader;
use super::filter::Filter;
use super::kind::{Kind, Origin};
use super::open::Opener;
use super::peek::Stream;
use super::seekable::{Bytes, Room, Spill};
use super::shard::{Part, Take};
use super::summary::Summary;
use super::walk::{Entry, Walk};
use super::{Format, InputOptions, OnError, Shard};
use crate::block::Context;
use crate::error::{Error, Result};
use crate::text::Normalization;
use std::path::{Path, PathBuf};

type WriteDocuments<'a> = Box<dyn FnOnce(&mut dyn DocumentSink) -> Result<()> + 'a>;

pub enum Source<'a> {
    Path(PathBuf),
    Reader(PathBuf, Stream<'a>),
    Documents(WriteDocuments<'a>),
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
    pub normalization: Option<Normalization>,
    /// The build's own folders, which walks pass over.
    pub excluded: Vec<PathBuf>,
    /// The part of the files to read. [`Corpus::survey`] measures it.
    pub shard: Option<Shard>,
    /// For listing folders and unpacking files. An eighth stays free for the sink.
    pub memory: usize,
}

impl Corpus<'_> {
    fn check(&self) -> Result<Filter> {
        self.options.check()?;
        if self.options.format == Format::Raw && self.normalization.is_some() {
            return Err(Error::invalid(
                "the raw format changes no byte, so it cannot be normalised: use --format text",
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
        let may_shrink = self.normalization.is_some() || self.options.on_error == OnError::Skip;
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
    pub fn read(mut self, context: &Context, sink: &mut dyn DocumentSink) -> Result<()> {
        let filter = &self.check()?;
        let sources = std::mem::take(&mut self.sources);
        let options = &self.options;
        let room = Room { context: Some(context), allowance: &self.allowance(context) };
        let opener =
            Opener { options, fallback: Format::Text, room, threads: context.options().threads };
        let summary = &Summary::new(context.options(), options, room.allowance);
        let sink = Normalized::new(sink, self.normalization);
        let mut documents =
            Documents::new(sink, summary, Spill::new(room), &options.kept_fields, self.keeps_case);
        let mut shard = self.shard;
        let mut has_files = false;
        for source in sources {
            match source {
                Source::Documents(write) => {
                    documents.has_other_text = true;
                    write(&mut documents.sink)?;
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
        for name in documents.fields_never_seen().filter(|_| documents.count > 0) {
            context.notice(&format!("no record has the field '{name}', which was to be kept"));
        }
        if documents.has_sequences && documents.has_other_text && !self.keeps_case {
            context.notice("sequences are stored in upper case, but beside other text, patterns are not folded to match (--ignore-case does that)");
        }
        Ok(())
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
