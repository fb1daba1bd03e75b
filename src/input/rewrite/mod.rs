//! A file written again, with ranges of its records' text cut out or marked, and some records left out.
//!
//! The file's own reader finds the records. Each waits in queues that spill until an [`Editor`] has seen
//! all of its text, so no record has to fit in memory.

mod code_page;
mod encode;
mod read_back;
mod splice;

use super::allowance::Allowance;
use super::containers::codec::Codec;
use super::containers::decode::{Utf8Check, decode};
use super::containers::encoding::Encoding;
use super::file::FileReader;
use super::files::Listed;
use super::filter::Filter;
use super::kind::{Caveat, Kind};
use super::open::{Opened, Opener};
use super::peek::{HEAD_BYTES, Peeked, Stream, locate};
use super::records::held::{Editor, Held, MARK_FIELD};
use super::seekable::{Bytes, Room};
use super::shard::{self, Part};
use super::summary::Summary;
use super::{Format, InputOptions};
use crate::block::{Context, SpillQueue};
use crate::error::{Error, IoContext, Result};
use crate::options::Options;
use encode::Encoder;
use read_back::{Intended, Rereader};
use splice::{Splicer, Tee};
use std::cell::RefCell;
use std::io::{ErrorKind, Write};
use std::path::Path;

/// One thread's means of rewriting files.
pub struct Rewriter<'a> {
    context: &'a Context,
    options: &'a InputOptions,
    /// Whether ranges are marked, and not cut.
    marks: bool,
    allowance: Allowance,
    threads: usize,
    /// The first reading of the files has told the user all there is to say.
    silent: Options,
}

/// A file that can be rewritten.
pub struct Original<'a> {
    rewriter: &'a Rewriter<'a>,
    file: &'a Listed,
    opened: Opened<'static>,
}

/// What is known of a file once it is rewritten.
pub struct Rewritten {
    /// The [digest](super::Digest) of the text that was read.
    pub digest: u64,
    /// For [`Rewriter::read_back`], if the copy is in a format of text and lacks anything.
    pub intended: Option<Intended>,
}

impl<'a> Rewriter<'a> {
    /// Decoders may hold `memory`, and what any may beside M.
    pub fn new(
        context: &'a Context,
        options: &'a InputOptions,
        marks: bool,
        memory: usize,
        threads: usize,
    ) -> Rewriter<'a> {
        let allowance = Allowance::new(memory as u64, context.memory() as u64);
        let silent = context.options().clone().on_event(|_| ());
        Rewriter { context, options, marks, allowance, threads, silent }
    }

    /// Whether a file has needed more memory.
    pub fn has_lacked_memory(&self) -> bool {
        self.allowance.has_refused()
    }

    fn opener<'o>(&'o self, options: &'o InputOptions) -> Opener<'o> {
        let room = Room { context: Some(self.context), allowance: &self.allowance };
        Opener { options, fallback: Format::Text, room, threads: self.threads }
    }

    fn summary(&self) -> Summary<'_> {
        Summary::new(&self.silent, self.options, &self.allowance)
    }

    /// The bytes of a file in a code page, unpacked but not decoded.
    fn open_undecoded(&self, file: &Listed) -> Result<Peeked<Stream<'static>>> {
        let options = InputOptions { format: Format::Text, encoding: None, ..self.options.clone() };
        let bytes = Bytes::open(&file.path, Some(self.context)).or_cannot("open", &file.path)?;
        Ok(self.opener(&options).open(file.origin(), bytes)?.stream)
    }

    /// Refuses by name what cannot be written. `None` for a broken file that is skipped.
    pub fn open(&'a self, file: &'a Listed) -> Result<Option<Original<'a>>> {
        let path = &file.path;
        if !file.metadata.is_file() {
            return Err(
                self.refusal(file, "is not a regular file, and must be read twice: save it first")
            );
        }
        let opened = match Bytes::open(path, Some(self.context)) {
            Ok(bytes) => self.opener(self.options).open(file.origin(), bytes),
            Err(error) if error.kind() == ErrorKind::PermissionDenied && self.summary().skips() => {
                return Ok(None);
            }
            Err(error) => return Err(Error::io("open", path, error)),
        };
        match opened {
            Ok(opened) => match self.obstacle(&opened) {
                Some(obstacle) => Err(self.refusal(file, &obstacle)),
                None => Ok(Some(Original { rewriter: self, file, opened })),
            },
            Err(error) => self.summary().pass_over(locate(error, path)).map(|()| None),
        }
    }

    /// As [`Rewriter::open`], and refuses what the schema of a Parquet or Arrow file rules out.
    pub fn check(&'a self, file: &'a Listed) -> Result<()> {
        let Some(original) = self.open(file)? else { return Ok(()) };
        original.check_schema().or_else(|error| self.pass_over(locate(error, &file.path)))
    }

    /// Refuses a test set whose text would be searched for with its quotes and escapes, and raises an alarm
    /// for one that seems to be decoded wrongly.
    pub fn check_test_set(&self, file: &Listed) -> Result<()> {
        // Whatever is wrong with a file, reading it will tell.
        let bytes = Bytes::open(&file.path, Some(self.context)).ok();
        let opened =
            bytes.and_then(|bytes| self.opener(self.options).open(file.origin(), bytes).ok());
        let Some((kind, has_mark)) = opened.map(|opened| (opened.kind, opened.has_mark)) else {
            return Ok(());
        };
        let path = file.path.display();
        if let Some(Caveat::Table | Caveat::Json) = kind.caveat {
            return Err(Error::invalid(format!(
                "{path} is a table or JSON: `against_field` names its text (`against_format` text takes it as it is)"
            )));
        }
        if let Some(encoding) = kind.encoding.filter(|_| !has_mark)
            && let Ok(mut undecoded) = self.open_undecoded(file)
            && seems_utf8(undecoded.look_at(HEAD_BYTES), code_page(kind).is_some())
        {
            self.context.options().alarm(&format!(
                "{path} seems to be UTF-8, but is read as {encoding}, so its items may not be found: `against_encoding` names the test set's own"
            ));
        }
        Ok(())
    }

    /// Raises an alarm if the `copy` of a file would be misread with the settings that read the file.
    pub fn read_back(&self, file: &Listed, copy: &Path, intended: &Intended) -> Result<()> {
        let opener = Opener { threads: 1, ..self.opener(self.options) };
        Rereader { context: self.context, opener, summary: &self.summary() }
            .check(file, copy, intended)
    }

    /// Gives an error back, unless it is that of a broken file and those are skipped.
    pub fn pass_over(&self, error: Error) -> Result<()> {
        self.summary().pass_over(error)
    }

    fn refusal(&self, file: &Listed, obstacle: &str) -> Error {
        let advice = if file.origin().is_found() { "; `exclude` leaves it out" } else { "" };
        Error::invalid(format!("{} {obstacle}{advice}", file.path.display()))
    }

    fn obstacle(&self, opened: &Opened) -> Option<String> {
        use Format::*;
        const WRITTEN: &str = "clean writes JSONL, Parquet, Arrow, CSV, TSV, lines and plain text";
        let Kind { format, caveat, .. } = opened.kind;
        let name = Kind { format, compression: None, encoding: None, caveat: None };
        Some(match (opened.archive, caveat, format) {
            (Some(archive), ..) => format!("is a {archive} archive: unpack it first"),
            (_, Some(Caveat::Opaque(name)), _) => format!("is not text ({name}), and {WRITTEN}"),
            (_, Some(Caveat::Json), _) => {
                format!("is JSON without records, and {WRITTEN} (`format` text cuts it as text)")
            }
            (_, Some(Caveat::Table), _) => {
                "is a table: `field` names the column to clean (`format` text cuts it as text)"
                    .to_owned()
            }
            (.., Fasta | Fastq | Json | Warc | U16 | U32 | Megatron | Ids) => {
                format!("is {name}, and {WRITTEN}")
            }
            (.., Raw | Text | Lines) if self.marks => {
                format!("is read as {name}, with no field for `mode` mark to add to")
            }
            (.., Jsonl) if self.marks && self.options.text_field().starts_with("[]") => {
                "has lists for records, with no field for `mode` mark to add to".to_owned()
            }
            _ => return None,
        })
    }
}

fn code_page(kind: Kind) -> Option<&'static encoding_rs::Encoding> {
    kind.encoding.and_then(Encoding::named).and_then(Encoding::code_page)
}

/// Whether a file's start is UTF-8 that a code page, or else UTF-16 or UTF-32, would read as other text.
fn seems_utf8(head: &[u8], is_code_page: bool) -> bool {
    let reads_alike = head.is_empty() || (is_code_page && head.is_ascii());
    !reads_alike && !head.contains(&0) && Utf8Check::default().fault_in(head).is_none()
}

impl Original<'_> {
    pub fn compression(&self) -> Option<Codec> {
        self.opened.kind.compression
    }

    #[cfg_attr(not(any(feature = "parquet", feature = "arrow")), allow(unused_variables))]
    fn check_schema(self) -> Result<()> {
        let Original { rewriter, file: Listed { path, .. }, opened } = self;
        let Some(file) = opened.file else { return Ok(()) };
        let Opener { options, room, .. } = rewriter.opener(rewriter.options);
        match opened.kind.format {
            #[cfg(feature = "parquet")]
            Format::Parquet => super::records::columns::parquet::check_parquet(
                &file,
                path,
                options,
                room.allowance,
                rewriter.marks,
            ),
            #[cfg(feature = "arrow")]
            Format::Arrow => super::records::columns::arrow::check_arrow(
                file,
                path,
                options,
                room,
                rewriter.marks,
            ),
            _ => Ok(()),
        }
    }

    /// Keeps to the lines of a shard's `part`, and says whether the file can be divided so.
    pub fn narrow(&mut self, part: &Part) -> Result<bool> {
        let opened = &mut self.opened;
        let Some(file) = opened.file.as_ref().filter(|_| opened.is_divisible(part)) else {
            return Ok(false);
        };
        let lines = shard::whole_lines(file, part.bytes.clone())?;
        let stream = Peeked::new(Box::new(file.slice(lines.clone())) as Stream);
        // A byte-order mark further on is its line's, and must go if that does.
        (opened.stream, opened.has_mark) = if lines.start == 0 {
            let decoded = decode(stream, None);
            (decoded.stream, decoded.has_mark)
        } else {
            (stream, false)
        };
        Ok(true)
    }

    /// Writes all but its compression to `out`, whose errors must carry an [`Error`].
    pub fn rewrite(
        self,
        editor: &mut dyn Editor,
        out: &mut (dyn Write + Send),
    ) -> Result<Rewritten> {
        let mut held = Held::new(self.rewriter.context, editor, self.rewriter.marks);
        let path = &self.file.path;
        let intended = match self.opened.kind.format {
            Format::Parquet | Format::Arrow => self.rewrite_columns(&mut held, out).map(|()| None),
            _ => self.splice(&mut held, out),
        };
        Ok(Rewritten {
            intended: intended.map_err(|error| locate(error, path))?,
            digest: held.digest(),
        })
    }

    fn splice(self, held: &mut Held, out: &mut dyn Write) -> Result<Option<Intended>> {
        let Original { rewriter, file, opened } = self;
        let kind = opened.kind;
        // Keeping the field of the marks is how the readers tell that a record has one already.
        let kept_fields = Vec::from_iter(rewriter.marks.then(|| MARK_FIELD.to_owned()));
        let options = &InputOptions { kept_fields, ..rewriter.options.clone() };
        let [raw, undecoded] = [(); 2].map(|()| RefCell::new(SpillQueue::new(rewriter.context)));
        let out = Encoder::new(out, &opened, &undecoded)?;
        let source = match code_page(kind) {
            None => opened.stream,
            Some(page) => {
                // Its decompressor's memory is needed for the next.
                drop(opened.stream);
                let source = Tee { source: rewriter.open_undecoded(file)?, copy: &undecoded };
                decode(Peeked::new(Box::new(source)), Some(Encoding::Whatwg(page))).stream
            }
        };
        let (filter, summary) = (&Filter::none(), &rewriter.summary());
        let mut splicer = Splicer::new(rewriter.context, &file.path, &raw, held, summary, out);
        let stream = Peeked::new(Box::new(Tee { source, copy: &raw }) as _);
        let mut reader =
            FileReader { opener: rewriter.opener(options), filter, summary, sink: &mut splicer };
        let outcome = reader.read_records(file.origin(), Opened { stream, ..opened }, None);
        let has_broken = outcome.is_err();
        outcome.or_else(|error| summary.pass_over(error))?;
        Ok(splicer.finish(has_broken)?.map(|outline| Intended { kind, outline }))
    }

    #[cfg_attr(not(any(feature = "parquet", feature = "arrow")), allow(unused_variables))]
    fn rewrite_columns(self, held: &mut Held, out: &mut (dyn Write + Send)) -> Result<()> {
        let Original { rewriter, file: Listed { path, .. }, opened } = self;
        let options = &InputOptions { kept_fields: Vec::new(), ..rewriter.options.clone() };
        let Opener { room, .. } = rewriter.opener(options);
        let file = room.seekable(opened.file, opened.stream)?;
        #[cfg(any(feature = "parquet", feature = "arrow"))]
        let summary = &rewriter.summary();
        #[cfg(any(feature = "parquet", feature = "arrow"))]
        let rows = &mut super::records::columns::EditedRows::new(
            rewriter.context,
            held,
            summary,
            room.allowance,
        );
        match opened.kind.format {
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                super::records::columns::parquet::rewrite_parquet(file, path, options, rows, out)
            }
            #[cfg(feature = "arrow")]
            Format::Arrow => {
                super::records::columns::arrow::rewrite_arrow(file, path, options, room, rows, out)
            }
            format => Err(format.lacks_feature(path)),
        }
    }
}
