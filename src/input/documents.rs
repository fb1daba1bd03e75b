//! From records to named documents.

use super::file::FileSink;
use super::kind::Kind;
use super::peek::flaw;
use super::records::{Label, RecordSink, not_for_ids, write_string};
use super::seekable::Spill;
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::text::{
    Contents, MAX_FIELDS, Normalization, Normalizer, TextWriter, Vocabulary, has_decomposed_accent,
};
use std::fs::Metadata;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub trait DocumentSink {
    /// More bytes of the open document.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    fn end_document(&mut self, description: Description) -> Result<()>;

    /// If not, a document without a name of its own gets none.
    fn wants_names(&self) -> bool {
        true
    }

    /// Follows the documents of each file that a path has led to, with what that was like before them.
    fn end_file(&mut self, _path: &Path, _metadata: &Metadata) -> Result<()> {
        Ok(())
    }
}

impl DocumentSink for TextWriter {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        TextWriter::write(self, bytes)
    }

    fn end_document(
        &mut self,
        Description { name, is_sequence, fields }: Description,
    ) -> Result<()> {
        self.keep_fields(fields)?;
        TextWriter::end_document(self, name, is_sequence)
    }
}

/// All that a document has beside its text.
#[derive(Clone, Copy, Default)]
pub struct Description<'d> {
    pub name: &'d [u8],
    pub is_sequence: bool,
    /// A JSON object, or nothing.
    pub fields: &'d [u8],
}

impl Description<'_> {
    pub fn add_to(&self, contents: &mut Contents) {
        contents.documents += 1;
        contents.name_bytes += self.name.len() as u64;
        contents.field_bytes += self.fields.len() as u64;
    }
}

/// Brings documents into a normal form on their way to a sink.
pub struct Normalized<'n> {
    sink: &'n mut dyn DocumentSink,
    normalizer: Option<Normalizer>,
}

impl<'n> Normalized<'n> {
    pub fn new(sink: &'n mut dyn DocumentSink, form: Option<Normalization>) -> Normalized<'n> {
        Normalized { sink, normalizer: form.map(Normalizer::new) }
    }
}

impl DocumentSink for Normalized<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.normalizer {
            Some(normalizer) => normalizer.push(bytes, |normal| self.sink.write(normal)),
            None => self.sink.write(bytes),
        }
    }

    fn end_document(&mut self, description: Description) -> Result<()> {
        self.normalizer
            .iter_mut()
            .try_for_each(|normalizer| normalizer.finish(|normal| self.sink.write(normal)))?;
        self.sink.end_document(description)
    }

    fn end_file(&mut self, path: &Path, metadata: &Metadata) -> Result<()> {
        self.sink.end_file(path, metadata)
    }
}

pub struct Documents<'d> {
    pub sink: Normalized<'d>,
    summary: &'d Summary<'d>,
    keeps_case: bool,
    /// Whether the user is told of a file whose sequences have lower-case letters.
    pub watches_case: bool,
    has_lower_case: bool,
    /// Where broken records are skipped, the open one waits here until it is known to be whole.
    held: Option<Spill<'d>>,
    path: Vec<u8>,
    is_sequence: bool,
    spare: Vec<u8>,
    /// The fields to keep, each with whether any record has had it.
    kept: Vec<(&'d str, bool)>,
    fields: Vec<u8>,
    accents: Accents,
    /// For records of ids.
    pub vocabulary: Option<Vocabulary>,
    pub has_sequences: bool,
    pub has_other_text: bool,
    pub count: u64,
}

/// The search for a letter and its accent as two characters.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Accents {
    Sought,
    SeenInThisFile,
    Settled,
}

impl<'d> Documents<'d> {
    pub fn new(
        sink: Normalized<'d>,
        summary: &'d Summary<'d>,
        held: Spill<'d>,
        kept_fields: &'d [String],
        keeps_case: bool,
    ) -> Documents<'d> {
        Documents {
            accents: if sink.normalizer.is_some() { Accents::Settled } else { Accents::Sought },
            sink,
            summary,
            keeps_case,
            watches_case: false,
            has_lower_case: false,
            held: summary.skips().then_some(held),
            path: Vec::new(),
            is_sequence: false,
            spare: Vec::new(),
            kept: kept_fields.iter().map(|name| (name.as_str(), false)).collect(),
            fields: Vec::new(),
            vocabulary: None,
            has_sequences: false,
            has_other_text: false,
            count: 0,
        }
    }

    pub fn fields_never_seen(&self) -> impl Iterator<Item = &str> {
        self.kept.iter().filter(|(_, is_seen)| !is_seen).map(|&(name, _)| name)
    }
}

impl RecordSink for Documents<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.watches_case && self.is_sequence && !self.has_lower_case {
            self.has_lower_case = bytes.iter().any(u8::is_ascii_lowercase);
        }
        let bytes = if self.is_sequence && !self.keeps_case {
            bytes.clone_into(&mut self.spare);
            self.spare.make_ascii_uppercase();
            &self.spare
        } else {
            bytes
        };
        if !self.is_sequence && !bytes.is_empty() {
            self.has_other_text = true;
            if self.accents == Accents::Sought && has_decomposed_accent(bytes) {
                self.accents = Accents::SeenInThisFile;
            }
        }
        match &mut self.held {
            Some(held) => held.write(bytes),
            None => self.sink.write(bytes),
        }
    }

    fn write_ids(&mut self, ids: &[u32]) -> Result<()> {
        self.spare.clear();
        self.vocabulary.ok_or_else(not_for_ids)?.store(ids, &mut self.spare).map_err(flaw)?;
        match &mut self.held {
            Some(held) => held.write(&self.spare),
            None => self.sink.write(&self.spare),
        }
    }

    fn keep_field(&mut self, number: usize, json: &[u8]) -> Result<()> {
        let (name, is_seen) = &mut self.kept[number];
        *is_seen = true;
        self.fields.push(if self.fields.is_empty() { b'{' } else { b',' });
        write_string(name.as_bytes(), &mut self.fields);
        self.fields.extend(b":".iter().chain(json));
        match self.fields.len() < MAX_FIELDS {
            true => Ok(()),
            false => Err(flaw(
                Error::too_large("all that is kept of the record", MAX_FIELDS as u64).to_string(),
            )),
        }
    }

    fn wants_names(&self) -> bool {
        self.sink.sink.wants_names()
    }

    fn end_record(&mut self, label: Label) -> Result<()> {
        self.held.iter_mut().try_for_each(|held| held.drain(|bytes| self.sink.write(bytes)))?;
        let name = match label {
            Label::File => &self.path,
            Label::Name(name) => name,
            Label::Number(_) if !self.wants_names() => &[],
            Label::Number(number) => {
                self.path.clone_into(&mut self.spare);
                let _ = write!(self.spare, ":{number}");
                &self.spare[..]
            }
        };
        self.fields.extend((!self.fields.is_empty()).then_some(b'}'));
        self.sink.end_document(Description {
            name,
            is_sequence: self.is_sequence,
            fields: &self.fields,
        })?;
        self.fields.clear();
        self.count += 1;
        Ok(())
    }

    fn pass_over(&mut self, error: Error) -> Result<()> {
        self.held.iter_mut().for_each(Spill::clear);
        self.fields.clear();
        self.summary.pass_over(error)
    }
}

impl FileSink for Documents<'_> {
    fn begin_file(&mut self, path: &Path, kind: Kind) {
        path.as_os_str().as_bytes().clone_into(&mut self.path);
        self.is_sequence = kind.is_sequence();
        self.has_sequences |= self.is_sequence;
        if self.accents == Accents::SeenInThisFile {
            self.accents = Accents::Sought;
        }
    }

    /// Bytes that are not text hold every pair by chance.
    fn end_file(&mut self, path: &Path, is_utf8: bool) {
        if std::mem::take(&mut self.has_lower_case) {
            let remark = match self.keeps_case {
                true => "has bases in lower case, which do not match those in upper case",
                false => {
                    "has bases in lower case, which are looked for only in upper case (an index with `ignore_case` finds both)"
                }
            };
            self.summary.remark(path, remark);
        }
        if self.accents == Accents::SeenInThisFile && is_utf8 {
            self.accents = Accents::Settled;
            self.summary.notice(&format!(
                "{} has decomposed accents, which a typed é does not match (build with `normalize` nfc)",
                path.display()
            ));
        }
    }
}
