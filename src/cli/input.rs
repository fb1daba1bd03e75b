//! The flags that say how to read corpora and pattern files alike.

use sbtree::{Format, InputOptions, OnError, Result};

/// For files whose records are documents.
#[derive(clap::Args)]
pub struct DocumentArgs {
    /// How files are cut into documents: auto, raw, text, lines, fasta, fastq, jsonl, json, csv, tsv, parquet, arrow or warc;
    /// for token ids u16, u32, megatron or ids (decimal lines)
    #[arg(long, default_value = "auto", value_name = "NAME")]
    format: Format,
    /// The id that ends a document in a file of u16, u32 or megatron; it is not stored
    #[arg(long, value_name = "ID")]
    eos: Option<u32>,
    /// Short for --format ids
    #[arg(long, conflicts_with = "format")]
    ids: bool,
    #[command(flatten)]
    input: InputArgs,
}

impl DocumentArgs {
    pub fn options(&self) -> Result<InputOptions> {
        let options = self.input.options(if self.ids { Format::Ids } else { self.format })?;
        Ok(self.eos.into_iter().fold(options, InputOptions::eos))
    }
}

#[derive(clap::Args)]
pub struct InputArgs {
    /// The field or column with the text; dots lead into objects, and [] takes all of a list [default: text]
    #[arg(long, value_name = "NAME")]
    pub field: Option<String>,
    /// The field or column that names a record [default: id, where there is one]
    #[arg(long, value_name = "NAME")]
    id_field: Option<String>,
    #[command(flatten)]
    files: FileArgs,
}

/// Those that do not depend on the format.
#[derive(clap::Args)]
pub struct FileArgs {
    /// Decode files from this encoding, such as latin1, utf16 or cp932 [default: UTF-8]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// What a broken record or file does: fail, or skip it and count it
    #[arg(long, default_value = "fail", value_name = "WHAT")]
    on_error: OnError,
    /// In folders and archives, read only the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// In folders and archives, leave out what matches; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Leave out what .gitignore files name, and version-control folders
    #[arg(long)]
    gitignore: bool,
}

impl InputArgs {
    pub fn options(&self, format: Format) -> Result<InputOptions> {
        let options =
            self.field.iter().fold(self.files.options()?.format(format), InputOptions::field);
        Ok(self.id_field.iter().fold(options, InputOptions::id_field))
    }
}

impl FileArgs {
    pub fn options(&self) -> Result<InputOptions> {
        let options = InputOptions::new().on_error(self.on_error).gitignore(self.gitignore);
        let options = self.include.iter().fold(options, InputOptions::include);
        let options = self.exclude.iter().fold(options, InputOptions::exclude);
        self.encoding.iter().try_fold(options, |options, label| options.encoding(label))
    }
}
