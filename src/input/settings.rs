//! How files are to be read.

use super::containers::encoding::Encoding;
use crate::error::{Error, Result};
use crate::parse::choices;
use std::path::Path;

/// How a file is cut into documents, or into patterns.
///
/// Every format but `Raw` unpacks gzip, zstd, xz, bzip2 and LZ4, and decodes to UTF-8. Every one but
/// `Raw` and `Text` reads the members of tar and zip archives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The format that name or content show; else `Text`, or `Lines` for patterns.
    #[default]
    Auto,
    /// One document: the file's bytes, exactly.
    Raw,
    /// One document: the file's text.
    Text,
    /// Each line that is not empty.
    Lines,
    /// Each sequence, named by the first word of its header.
    Fasta,
    /// Each read, named by the first word of its header.
    Fastq,
    /// One string field of each line's JSON object.
    Jsonl,
    /// One string field of each element of a JSON array, or of each object where there is none.
    Json,
    /// One column of each row. It needs the feature `parquet`.
    Parquet,
    /// One column of each row of an Arrow IPC file or stream. It needs the feature `arrow`.
    Arrow,
    /// One column of each row, with commas, semicolons, tabs or bars between the cells.
    Csv,
    /// As `Csv`, trying tabs first.
    Tsv,
    /// The content of each page of a WARC or WET file, named by its address.
    Warc,
    /// Token ids of 16 bits, little-endian, cut into documents at [`eos`](InputOptions::eos). A header of
    /// NumPy or llm.c is obeyed where there is one. It is unpacked only if its name says so.
    U16,
    /// The same with 32 bits.
    U32,
    /// Token ids in a `.bin`, whose documents are in the `.idx` beside it.
    Megatron,
    /// Each line's token ids, as decimal numbers between spaces or commas.
    Ids,
}

choices!(Format {
    Auto: "auto",
    Raw: "raw",
    Text: "text",
    Lines: "lines",
    Fasta: "fasta",
    Fastq: "fastq",
    Jsonl: "jsonl",
    Json: "json",
    Parquet: "parquet",
    Arrow: "arrow",
    Csv: "csv",
    Tsv: "tsv",
    Warc: "warc",
    U16: "u16",
    U32: "u32",
    Megatron: "megatron",
    Ids: "ids"
});

impl Format {
    /// Whether its records have fields.
    pub(super) fn has_fields(self) -> bool {
        use Format::*;
        matches!(self, Jsonl | Json | Parquet | Arrow | Csv | Tsv | Warc)
    }

    pub(super) fn is_binary_ids(self) -> bool {
        matches!(self, Format::U16 | Format::U32 | Format::Megatron)
    }

    pub(super) fn is_ids(self) -> bool {
        self.is_binary_ids() || self == Format::Ids
    }

    pub(super) fn lacks_feature(self, path: &Path) -> Error {
        Error::invalid(format!(
            "{} needs a build of sbtree with the feature '{self}'",
            path.display()
        ))
    }
}

/// What a broken record or file does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnError {
    /// It is an error.
    #[default]
    Fail,
    /// It is passed over and counted, and the first few get a notice. What came before the fault in a
    /// file is kept, except for the record that it cuts.
    Skip,
}

choices!(OnError { Fail: "fail", Skip: "skip" });

/// What files are read for. Advice must name the settings that act on those files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Role {
    #[default]
    Corpus,
    /// The test set of a cleaning, which is read beside its corpus.
    TestSet,
    Patterns,
}

impl Role {
    /// For a message: the setting that is to such files what `name` is to a corpus.
    pub fn setting(self, name: &str) -> String {
        match (self, name) {
            (Role::TestSet, "field" | "format" | "encoding") => format!("`against_{name}`"),
            (Role::Patterns, "format") => "`pattern_format`".to_owned(),
            _ => format!("`{name}`"),
        }
    }
}

/// Which input files are read, and their format, fields and encoding.
///
/// ```
/// use sbtree::{Format, InputOptions};
/// let input = InputOptions::new().format(Format::Jsonl).field("body").id_field("meta.url");
/// assert!(input.encoding("windows-1252").is_ok());
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct InputOptions {
    pub(super) format: Format,
    pub(super) field: Option<String>,
    pub(super) id_field: Option<String>,
    pub(super) encoding: Option<Encoding>,
    pub(super) eos: Option<u32>,
    pub(super) kept_fields: Vec<String>,
    pub(super) on_error: OnError,
    pub(super) includes: Vec<String>,
    pub(super) excludes: Vec<String>,
    pub(super) obeys_gitignore: bool,
    pub(super) role: Role,
    /// Those of a corpus, if these are its test set's and were taken from them.
    pub(super) inherited_from: Option<Box<InputOptions>>,
}

impl InputOptions {
    /// The defaults: recognise each file's format, and take its text to be UTF-8.
    pub fn new() -> InputOptions {
        InputOptions::default()
    }

    /// Reads every file in this format.
    pub fn format(mut self, format: Format) -> InputOptions {
        self.format = format;
        self
    }

    /// The field or column with the text, in place of `text`. Dots lead into nested objects, and `[]`
    /// takes every element of a list: the strings of `messages[].content` are joined by line feeds.
    pub fn field(mut self, name: impl Into<String>) -> InputOptions {
        self.field = Some(name.into());
        self
    }

    /// The field or column that names a record, which every record must then have.
    /// By default `id` is used where it is there.
    pub fn id_field(mut self, name: impl Into<String>) -> InputOptions {
        self.id_field = Some(name.into());
        self
    }

    /// Stores these fields of each record in the index, for [`Index::fields`](crate::Index::fields).
    pub fn keep_fields(
        mut self,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> InputOptions {
        for name in names.into_iter().map(Into::into) {
            if !self.kept_fields.contains(&name) {
                self.kept_fields.push(name);
            }
        }
        self
    }

    /// The id that ends a document in a binary file of ids. It is not stored, and nor is a document without other ids.
    pub fn eos(mut self, id: u32) -> InputOptions {
        self.eos = Some(id);
        self
    }

    /// Chooses what a broken record or file does.
    pub fn on_error(mut self, on_error: OnError) -> InputOptions {
        self.on_error = on_error;
        self
    }

    /// Of the files in folders and archives, reads only those that match this glob or an earlier one.
    /// Globs are those of `.gitignore`: one without a slash matches a name at any depth.
    pub fn include(mut self, glob: impl Into<String>) -> InputOptions {
        self.includes.push(glob.into());
        self
    }

    /// Passes over the files and folders that match this glob, whatever is [included](Self::include).
    pub fn exclude(mut self, glob: impl Into<String>) -> InputOptions {
        self.excludes.push(glob.into());
        self
    }

    /// Passes over what `.gitignore` files name, and the folders of version control.
    pub fn gitignore(mut self, obeys_gitignore: bool) -> InputOptions {
        self.obeys_gitignore = obeys_gitignore;
        self
    }

    /// Decodes files from UTF-32 or an encoding of the WHATWG standard, such as `latin1`, `utf16` or
    /// `cp932`. A file's own byte-order mark overrides it.
    pub fn encoding(mut self, label: &str) -> Result<InputOptions> {
        self.encoding = Encoding::named(label);
        match self.encoding {
            Some(_) => Ok(self),
            None => Err(Error::invalid(format!(
                "'{label}' is not an encoding such as latin1, windows-1251, shift_jis or utf-16le"
            ))),
        }
    }

    /// The same for other files, which the globs of [`include`](Self::include) and
    /// [`exclude`](Self::exclude) are not about.
    pub fn without_globs(&self) -> InputOptions {
        let inherited_from = Some(Box::new(self.clone()));
        InputOptions { includes: Vec::new(), excludes: Vec::new(), inherited_from, ..self.clone() }
    }

    pub(crate) fn for_test_set(self) -> InputOptions {
        InputOptions { role: Role::TestSet, ..self }
    }

    /// For a message: what has given these files the setting of this name. `None` if it was meant for other files.
    pub(super) fn setting_of(&self, name: &str) -> Option<String> {
        let Some(corpus) = &self.inherited_from else { return Some(self.role.setting(name)) };
        let is_own = match name {
            "field" => self.field != corpus.field,
            "encoding" => self.encoding != corpus.encoding,
            _ => false,
        };
        is_own.then(|| self.role.setting(name))
    }

    pub(super) fn text_field(&self) -> &str {
        self.field.as_deref().unwrap_or("text")
    }

    pub(super) fn name_field(&self) -> &str {
        self.id_field.as_deref().unwrap_or("id")
    }

    /// Whether the files that only describe a dataset of tables are left out.
    pub(super) fn knows_datasets(&self) -> bool {
        matches!(self.format, Format::Auto | Format::Parquet | Format::Arrow)
    }

    /// Whether the user has said that there are records with fields.
    pub(super) fn names_a_field(&self) -> bool {
        self.field.is_some() || self.id_field.is_some() || !self.kept_fields.is_empty()
    }

    pub(super) fn check(&self) -> Result<()> {
        match (self.format, self.encoding) {
            (Format::Raw, Some(_)) => Err(Error::invalid(format!(
                "the raw format changes no byte, so it takes no encoding: use {} text",
                self.role.setting("format")
            ))),
            (format, Some(_)) if format.is_binary_ids() => {
                Err(Error::invalid("a file of ids has no encoding"))
            }
            (format, _) if self.eos.is_some() && !format.is_binary_ids() => Err(Error::invalid(
                "`eos` cuts files of ids: it needs `format` u16, u32 or megatron",
            )),
            _ if self.kept_fields.iter().any(String::is_empty) => {
                Err(Error::invalid("a field to keep has no name"))
            }
            _ => Ok(()),
        }
    }
}
