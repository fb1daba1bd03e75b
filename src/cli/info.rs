//! `sbtree info`

use super::command::Command;
use super::global::Global;
use super::print::rows::Rows;
use super::print::symbols::Symbols;
use sbtree::{Dictionary, Index, Result, settings};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Show an index's size and shape
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sbtree info corpus.idx --json
  sbtree info corpus.idx --documents")]
pub struct Args {
    /// The folder of an index or a dictionary
    index: PathBuf,
    /// List the documents instead: number, name, and bytes or tokens
    #[arg(long)]
    documents: bool,
}

impl Command for Args {
    fn run(self, global: &Global) -> Result<()> {
        if Dictionary::exists(&self.index) && !self.documents {
            return global.with_dictionary(&self.index, |dictionary| {
                Rows::print(global.json, |rows| describe_dictionary(dictionary, rows))
            });
        }
        let print = if self.documents { list_documents } else { describe };
        global.with_index(&self.index, global.options(), |index| {
            Rows::print(global.json, |rows| print(index, rows))
        })
    }
}

fn describe(index: &Index, rows: &mut Rows) -> Result<()> {
    let info = index.info();
    let fields: [(_, u64); 7] = [
        ("format_version", info.format_version.into()),
        ("documents", info.documents),
        ("text_bytes", info.text_bytes),
        ("index_bytes", info.index_bytes),
        ("block_size", info.block_size),
        ("height", info.height.into()),
        ("segments", info.segments as u64),
    ];
    let tokens = info.token_bits.map(|bits| {
        [
            ("token_bits", bits.into()),
            ("vocabulary", info.vocabulary.into()),
            ("has_tokenizer", info.has_tokenizer.into()),
        ]
    });
    rows.summary(
        fields
            .map(|(key, value)| (key, value.into()))
            .into_iter()
            .chain([
                ("ignore_case", info.ignore_case.into()),
                ("kind", "index".into()),
                ("folds_patterns", info.folds_patterns.into()),
                ("starts", info.starts.to_string().into()),
                ("keys", info.keys.into()),
                (
                    "normalize",
                    info.normalization.map_or("none".to_owned(), |form| form.to_string()).into(),
                ),
                ("field_bytes", info.field_bytes.into()),
            ])
            .chain(tokens.into_iter().flatten())
            .chain(info.input.map(|settings| ("input", describe_input(settings)))),
    )
}

/// An object with a value for each setting, and an array for a list.
fn describe_input(pairs: Vec<(String, String)>) -> Value {
    let as_json = |value| match value {
        settings::Value::Flag(is_on) => json!(is_on),
        settings::Value::Number(number) => json!(number),
        settings::Value::List(items) => json!(items),
        text => json!(text.into_items().concat()),
    };
    settings::typed_input(pairs).into_iter().map(|(name, value)| (name, as_json(value))).collect()
}

fn describe_dictionary(dictionary: &Dictionary, rows: &mut Rows) -> Result<()> {
    let info = dictionary.info();
    rows.summary([
        ("format_version", info.format_version.into()),
        ("strings", info.strings.into()),
        ("text_bytes", info.string_bytes.into()),
        ("index_bytes", info.file_bytes.into()),
        ("block_size", info.block_size.into()),
        ("height", info.height.into()),
        ("kind", "dictionary".into()),
    ])
}

fn list_documents(index: &Index, rows: &mut Rows) -> Result<()> {
    let unit = Symbols::of(index, false).unit();
    index.documents().try_for_each(|document| {
        let document = document?;
        rows.number("document_number", document.number()).text("document", document.name());
        rows.number(unit, document.len()).end()
    })
}
