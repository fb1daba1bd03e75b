//! A build's inputs, from files, folders, streams and the caller's memory, as one list of documents.

use super::file::{Kind, Opener};
use super::peek::Stream;
use super::records::{Label, RecordSink};
use super::walk::{Entry, Walk};
use super::{Format, InputOptions, Shard};
use crate::block::{Context, CountedInput};
use crate::error::{IoContext, Result};
use crate::text::TextWriter;
use std::fs::File;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// Past this many notices of one sort, the rest are only counted.
const MOST_NOTICES: u64 = 20;

pub trait DocumentSink {
    /// More bytes of the open document.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    fn end_document(&mut self, name: &[u8], is_sequence: bool) -> Result<()>;
}

impl DocumentSink for TextWriter {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        TextWriter::write(self, bytes)
    }

    fn end_document(&mut self, name: &[u8], is_sequence: bool) -> Result<()> {
        TextWriter::end_document(self, name, is_sequence)
    }
}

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
    /// The build's own folders, which walks pass over.
    pub excluded: Vec<PathBuf>,
    /// The part of the files to read. [`Corpus::survey`] measures it.
    pub shard: Option<Shard>,
    /// For listing folders and unpacking files. An eighth stays free for the sink.
    pub memory: usize,
}

impl Corpus<'_> {
    fn tools(&self) -> (Walk<'_>, Opener<'_>) {
        let listing = (self.memory / 8).max(1 << 20);
        let opener = Opener {
            options: &self.options,
            fallback: Format::Text,
            memory: self.memory as u64 / 4 * 3,
        };
        (Walk { excluded: &self.excluded, memory: listing }, opener)
    }

    /// Fails now for an input that is missing. Else gives a lower bound on the text's length, from
    /// the sizes of the large files that are nearly all text.
    pub fn survey(&mut self, context: &Context) -> Result<u64> {
        const LARGE: u64 = 16 << 20;
        self.options.check()?;
        self.shard = self
            .shard
            .map(|shard| shard.measure(&self.tools().0, self.sources.iter().map(Source::path)))
            .transpose()?;
        let (walk, opener) = self.tools();
        let mut bytes = 0u64;
        let mut shard = self.shard;
        for source in &self.sources {
            let Source::Path(root) = source else { continue };
            walk.run(root, &mut |entry| {
                if let Entry::File { path, metadata, found } = entry
                    && shard.as_mut().is_none_or(|shard| shard.takes(metadata))
                    && metadata.is_file()
                    && metadata.len() >= LARGE
                {
                    let Kind { format, encoding, .. } =
                        opener.open(path, open(context, path)?, found).kind;
                    bytes = bytes.saturating_add(match (format, encoding) {
                        (Format::Raw | Format::Text, None) => {
                            metadata.len() - metadata.len() / 1024
                        }
                        (Format::Jsonl, _) => 0,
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
        self.options.check()?;
        let sources = std::mem::take(&mut self.sources);
        let (walk, opener) = self.tools();
        let mut shard = self.shard;
        let mut reading = Reading {
            context,
            opener,
            sink,
            keeps_case: self.keeps_case,
            kinds: Vec::new(),
            notices: [0; 2],
            has_other_text: false,
        };

        for source in sources {
            match source {
                Source::Documents(write) => {
                    reading.has_other_text = true;
                    write(reading.sink)?;
                }
                Source::Reader(name, stream) => {
                    reading.file(&name, Box::new(CountedInput::new(context, stream)), false)?
                }
                Source::Path(root) => walk.run(&root, &mut |entry| match entry {
                    Entry::File { metadata, .. }
                        if shard.as_mut().is_some_and(|shard| !shard.takes(metadata)) =>
                    {
                        Ok(())
                    }
                    Entry::File { path, found, .. } => {
                        reading.file(path, open(context, path)?, found)
                    }
                    Entry::Skipped { path, reason } => {
                        reading.notice(
                            Notice::Skipped,
                            &format!("skipped {}: {reason}", path.display()),
                        );
                        Ok(())
                    }
                })?,
            }
        }
        reading.report();
        let has_sequences = reading.kinds.iter().any(|(kind, ..)| kind.is_sequence());
        if has_sequences && reading.has_other_text && !self.keeps_case {
            context.notice("sequences are stored in upper case, but beside other text, patterns are not folded to match (--ignore-case does that)");
        }
        Ok(())
    }
}

fn open(context: &Context, path: &Path) -> Result<Stream<'static>> {
    Ok(Box::new(CountedInput::new(context, File::open(path).or_cannot("open", path)?)))
}

#[derive(Clone, Copy)]
enum Notice {
    Skipped,
    NotUtf8,
}

struct Reading<'r> {
    context: &'r Context,
    opener: Opener<'r>,
    sink: &'r mut dyn DocumentSink,
    keeps_case: bool,
    /// Each kind of file met, with the first such file and how many there were.
    kinds: Vec<(Kind, PathBuf, u64)>,
    notices: [u64; 2],
    /// Whether any document is not a sequence.
    has_other_text: bool,
}

impl Reading<'_> {
    fn file(&mut self, path: &Path, stream: Stream, found: bool) -> Result<()> {
        let file = self.opener.open(path, stream, found);
        match self.kinds.iter_mut().find(|(kind, ..)| *kind == file.kind) {
            Some((_, _, count)) => *count += 1,
            None => self.kinds.push((file.kind, path.to_owned(), 1)),
        }
        self.has_other_text |= !file.is_empty && !file.kind.is_sequence();
        let is_sequence = file.kind.is_sequence();
        let folds = is_sequence && !self.keeps_case;
        if let Some(notice) = file.read(&mut Documents {
            sink: self.sink,
            path,
            folds,
            is_sequence,
            spare: Vec::new(),
        })? {
            self.notice(Notice::NotUtf8, &notice);
        }
        Ok(())
    }

    fn notice(&mut self, sort: Notice, message: &str) {
        self.notices[sort as usize] += 1;
        if self.notices[sort as usize] <= MOST_NOTICES {
            self.context.notice(message);
        }
    }

    fn report(&self) {
        for (count, what) in self.notices.into_iter().zip(["were skipped", "are not valid UTF-8"]) {
            if count > MOST_NOTICES {
                self.context.notice(&format!("{} more files {what}", count - MOST_NOTICES));
            }
        }
        let InputOptions { field, id_field, .. } = self.opener.options;
        if field.as_ref().or(id_field.as_ref()).is_some()
            && self.kinds.iter().all(|(kind, ..)| kind.format != Format::Jsonl)
        {
            self.context.notice("a JSON field is named, but no input was recognised as JSONL (--format jsonl insists)");
        }
        for (kind, first, count) in &self.kinds {
            let others =
                if *count > 1 { format!(" and {} more", count - 1) } else { String::new() };
            self.context.notice(&format!("read {}{others} as {kind}", first.display()));
        }
    }
}

/// Turns a file's records into named documents.
struct Documents<'d> {
    sink: &'d mut dyn DocumentSink,
    path: &'d Path,
    folds: bool,
    is_sequence: bool,
    spare: Vec<u8>,
}

impl RecordSink for Documents<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.folds {
            return self.sink.write(bytes);
        }
        bytes.clone_into(&mut self.spare);
        self.spare.make_ascii_uppercase();
        self.sink.write(&self.spare)
    }

    fn end_record(&mut self, label: Label) -> Result<()> {
        let path = self.path.as_os_str().as_bytes();
        match label {
            Label::File => self.sink.end_document(path, self.is_sequence),
            Label::Name(name) => self.sink.end_document(name, self.is_sequence),
            Label::Number(number) => {
                path.clone_into(&mut self.spare);
                let _ = write!(self.spare, ":{number}");
                self.sink.end_document(&self.spare, self.is_sequence)
            }
        }
    }
}
