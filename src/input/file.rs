//! One file, from its bytes to its records. A member of an archive is a file like any other.

use super::Format;
use super::containers::archive::{self, Content};
use super::containers::decode::decode;
use super::detect::{self, Name};
use super::filter::{Filter, Ignores};
use super::kind::{Kind, Origin};
use super::open::{Archive, Opened, Opener};
use super::peek::{HEAD_BYTES, Peeked, Stream, flaw, locate, unwrapped};
use super::records::scanner::{LineEnd, Scanner};
use super::records::{RecordSink, ids, json, lines, sequences, table, warc};
use super::seekable::{Bytes, Seekable};
use super::settings::Role;
use super::shard::{self, Part};
use super::summary::Summary;
use crate::error::{Error, ErrorKind, Result};
use std::ops::Range;
use std::path::Path;

const MOST_ARCHIVES: usize = 4;
/// What is looked at to find a table's header and separator.
const TABLE_HEAD_BYTES: usize = 1 << 20;

/// Takes the records of one file after another.
pub trait FileSink: RecordSink {
    fn begin_file(&mut self, path: &Path, kind: Kind);

    fn end_file(&mut self, _path: &Path, _is_utf8: bool) {}
}

pub struct FileReader<'r> {
    pub opener: Opener<'r>,
    pub filter: &'r Filter,
    pub summary: &'r Summary<'r>,
    pub sink: &'r mut dyn FileSink,
}

impl FileReader<'_> {
    /// Reads all of a file, or a shard's `part` of it.
    pub fn read(&mut self, origin: Origin, bytes: Bytes, part: Option<Part>) -> Result<()> {
        if self.opener.passes_over(origin) {
            if !Name::of(origin.path).accompanies_ids() {
                self.summary.note_left_out(
                    origin.path,
                    "its name is not that of a file of ids, such as .bin",
                );
            }
            return Ok(());
        }
        let outcome = self.opener.open(origin, bytes).and_then(|opened| {
            let remark = opened.unpacking.remark.clone();
            let range = match part {
                Some(part) if opened.is_divisible(&part) => Some(part.bytes),
                Some(part) if !part.is_owner => return Ok(()),
                _ => None,
            };
            match opened.archive {
                Some(archive) => self.read_archive(origin, archive, opened)?,
                None => self.read_records(origin, opened, range)?,
            }
            remark.get().inspect(|remark| self.summary.remark(origin.path, remark));
            Ok(())
        });
        let outcome = outcome.or_else(|error| self.sink.pass_over(locate(error, origin.path)));
        outcome.map_err(|error| match error.kind() {
            ErrorKind::BadInput { path, line, detail }
                if origin.is_found()
                    && path == origin.path
                    && !self.opener.room.allowance.has_refused() =>
            {
                let globs =
                    if self.opener.options.role == Role::TestSet { "" } else { "`exclude` or " };
                let detail = format!("{detail}; {globs}`on_error` skip gets past this file");
                Error::bad_input(path, *line, detail)
            }
            _ => error,
        })
    }

    fn read_archive(&mut self, origin: Origin, archive: Archive, opened: Opened) -> Result<()> {
        if origin.depth == MOST_ARCHIVES {
            return Err(flaw(format!(
                "archives are nested deeper than the limit of {MOST_ARCHIVES}"
            )));
        }
        let Opened { stream, file, unpacking, .. } = opened;
        let mut members = Members {
            origin,
            ignores: Ignores::default(),
            has_source_code: false,
            has_dataset: false,
        };
        if archive == Archive::Tar && !self.opener.options.obeys_gitignore {
            return archive::read_tar(stream, &mut |name, content| {
                members.read(self, name, content)
            });
        }
        let file = self.opener.room.seekable(file, stream)?;
        let for_each = |visit: archive::Visit| match archive {
            Archive::Tar => archive::read_tar(Peeked::new(file.clone()), visit),
            Archive::Zip => archive::read_zip(file.clone(), &unpacking, visit),
        };
        // A list of what to ignore may come after the files that it names.
        let mut claims = Vec::new();
        if self.opener.options.obeys_gitignore {
            for_each(&mut |name, content| match (content, name.parent()) {
                (Content::File(list), Some(folder)) if name.ends_with(".gitignore") => {
                    let overhead = Ignores::overhead(folder);
                    claims.push(unpacking.allowance.claim(overhead, "its .gitignore files")?);
                    members.ignores.add(folder, Path::new(""), list)
                }
                _ => Ok(()),
            })?;
        }
        for_each(&mut |name, content| members.read(self, name, content))
    }

    pub fn read_records(
        &mut self,
        origin: Origin,
        opened: Opened,
        part: Option<Range<u64>>,
    ) -> Result<()> {
        let Opened { kind, mut stream, file, unpacking, .. } = opened;
        let (path, options) = (origin.path, self.opener.options);
        self.summary.note_file(origin, kind);
        self.sink.begin_file(path, kind);
        if matches!(kind.format, Format::Parquet | Format::Arrow) {
            let file = self.opener.room.seekable(file, stream)?;
            self.read_columns(path, kind.format, file, part)?;
            self.sink.end_file(path, true);
            return Ok(());
        }
        if kind.format.is_binary_ids() {
            return self.read_ids(path, kind.format, stream);
        }

        let line_end = if kind.format == Format::Raw { LineEnd::Lf } else { line_end(&mut stream) };
        let utf16 = detect::unmarked_utf16(stream.head());
        let is_table = matches!(kind.format, Format::Csv | Format::Tsv);
        stream.look_at(if is_table { TABLE_HEAD_BYTES } else { 0 });
        let layout = is_table
            .then(|| table::Layout::find(stream.head(), stream.is_whole(), kind.format, options));
        let layout = layout
            .transpose()
            .or_else(|error| stream.check().map_err(unwrapped).and(Err(error)))?
            .flatten();
        layout
            .iter()
            .flat_map(|layout| &layout.remark)
            .for_each(|remark| self.summary.remark(path, remark));
        let mut before = None;
        if let Some((file, part)) = file.zip(part) {
            let lines = shard::whole_lines(&file, part)?;
            stream = decode(Peeked::new(Box::new(file.slice(lines.clone()))), None).stream;
            before = Some(move || shard::count_lines(file.slice(0..lines.start)));
        }

        let mut scanner = Scanner::new(Box::new(stream), path);
        scanner.line_end = line_end;
        scanner.role = options.role;
        scanner.count_before = before.as_ref().map(|count| count as _);
        let sink = &mut *self.sink;
        let outcome = match kind.format {
            Format::Lines => lines::read_lines(&mut scanner, sink),
            Format::Ids => ids::read_decimal(&mut scanner, sink),
            Format::Fasta => sequences::read_fasta(&mut scanner, sink),
            Format::Fastq => sequences::read_fastq(&mut scanner, sink),
            Format::Jsonl => json::read_lines(&mut scanner, options, sink),
            Format::Json => json::read_values(&mut scanner, options, sink),
            Format::Csv | Format::Tsv => layout.map_or(Ok(()), |layout| {
                let findings = layout.read(&mut scanner, options, sink)?;
                findings.odd_rows.iter().for_each(|remark| self.summary.mention(path, remark));
                findings.doubt.iter().for_each(|remark| self.summary.remark_loudly(path, remark));
                Ok(())
            }),
            Format::Warc => warc::read_warc(&mut scanner, options, &unpacking, sink),
            _ => lines::read_whole(&mut scanner, sink),
        };
        outcome.map_err(|error| scanner.locate(error))?;

        let is_text = kind.format != Format::Raw && kind.opaque().is_none();
        self.sink.end_file(path, is_text && scanner.invalid_line.is_none());
        let encoding = options.role.setting("encoding");
        match (utf16, scanner.invalid_line) {
            _ if !is_text => {}
            (Some(name), _) => self.summary.note_encoding(
                path,
                &format!("seems to be UTF-16 without a byte-order mark: {encoding} {name} reads that"),
            ),
            (_, Some(line)) => self.summary.note_encoding(
                path,
                &format!(
                    "is not valid UTF-8 (line {}): its bytes are used as they are, unless {encoding} names its code page",
                    scanner.before()?.lines + line
                ),
            ),
            _ => {}
        }
        Ok(())
    }

    fn read_ids(&mut self, path: &Path, format: Format, stream: Peeked<Stream>) -> Result<()> {
        let Opener { options, room, .. } = self.opener;
        if format == Format::Megatron {
            return ids::read_megatron(stream, path, room.context, options.eos, self.sink);
        }
        let width = if format == Format::U16 { 2 } else { 4 };
        let remark = ids::read_flat(stream, width, options, self.sink)?;
        remark.inspect(|remark| self.summary.remark(path, remark));
        Ok(())
    }

    #[cfg_attr(not(feature = "parquet"), allow(unused_variables))]
    fn read_columns(
        &mut self,
        path: &Path,
        format: Format,
        file: Seekable,
        part: Option<Range<u64>>,
    ) -> Result<()> {
        let Opener { options, room, .. } = self.opener;
        match format {
            #[cfg(feature = "parquet")]
            Format::Parquet => super::records::columns::parquet::read_parquet(
                file,
                part,
                path,
                options,
                room.allowance,
                self.sink,
            ),
            #[cfg(feature = "arrow")]
            Format::Arrow => {
                if !super::records::columns::arrow::read_arrow(
                    file, path, options, room, self.sink,
                )? {
                    self.summary.remark(path, "lacks Arrow's end marker, so it may be cut short");
                }
                Ok(())
            }
            _ => Err(format.lacks_feature(path)),
        }
    }
}

impl Opened<'_> {
    /// Whether shards can each read a part of it.
    pub fn is_divisible(&self, part: &Part) -> bool {
        let has_line_feeds =
            || self.stream.head().contains(&b'\n') || !self.stream.head().contains(&b'\r');
        self.file.is_some()
            && self.archive.is_none()
            && ((self.kind.format == Format::Parquet && part.divides_columns)
                || (self.kind.format == Format::Jsonl && has_line_feeds()))
    }
}

/// A lone CR ends the lines of a file that has no LF.
fn line_end(stream: &mut Peeked<Stream>) -> LineEnd {
    stream.look(|head| head.len() >= HEAD_BYTES || head.contains(&b'\n'));
    let returns = memchr::memchr_iter(b'\r', stream.head()).take(2).count();
    let has_own = returns == 2 || (returns == 1 && stream.is_whole());
    if has_own && !stream.head().contains(&b'\n') { LineEnd::Any } else { LineEnd::Lf }
}

/// What is known of an archive while its members are read.
struct Members<'m> {
    origin: Origin<'m>,
    ignores: Ignores,
    /// Among the members so far.
    has_source_code: bool,
    has_dataset: bool,
}

impl Members<'_> {
    fn read(&mut self, reader: &mut FileReader, name: &Path, content: Content) -> Result<()> {
        let path = &self.origin.path.join(name);
        // Even a member without a name has been found.
        let below_root = &self.origin.below_root.join(if name.as_os_str().is_empty() {
            Path::new("?")
        } else {
            name
        });
        self.has_source_code |= name.file_name().is_some_and(detect::is_source_code);
        self.has_dataset |= Name::of(name).is_columns()
            || name.ends_with("dataset_info.json")
            || name.ends_with("dataset_dict.json");
        if !reader.filter.admits_file(below_root)
            || (reader.opener.options.obeys_gitignore && self.ignores.cover(name))
        {
            return Ok(());
        }
        let origin = Origin {
            path,
            below_root,
            is_in_source_tree: self.has_source_code,
            has_one_json: false,
            depth: self.origin.depth + 1,
        };
        let is_description = reader.opener.options.knows_datasets()
            && name
                .file_name()
                .is_some_and(|name| detect::describes_dataset(name, self.has_dataset, |_| true));
        match if is_description { Content::NoFile(detect::ACCOMPANIES_DATASET) } else { content } {
            Content::File(stream) => reader.read(origin, Bytes::Stream(stream), None),
            Content::NoFile(reason) => {
                reader.summary.note_left_out(path, reason);
                Ok(())
            }
            Content::Unreadable(reason) => {
                reader.sink.pass_over(Error::bad_input(path, None, reason))
            }
        }
    }
}
