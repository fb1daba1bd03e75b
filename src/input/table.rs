//! The rows of the table of settings that are about input. They stand here because an index stores them.

use super::settings::{Format, InputOptions, OnError};
use crate::error::Result;
use crate::setting::{Group, Setting, Value, group};

fn unless_default<T: Default + PartialEq + ToString>(choice: T) -> Option<Value> {
    (choice != T::default()).then(|| Value::Text(choice.to_string()))
}

group! {
    /// How files are cut into documents.
    Cutting(input: InputOptions) -> InputOptions;
    /// How files are cut into documents: auto, raw, text, lines, fasta, fastq, jsonl, json, csv, tsv, parquet, arrow or warc;
    /// for token ids u16, u32, megatron or ids (decimal lines)
    format: Format, shown "NAME", default "auto" => input.format(format),
        stored unless_default(input.format);
    /// The id that ends a document in a file of u16, u32 or megatron; it is not stored
    eos: u32, shown "ID" => input.eos(eos), stored input.eos.map(|id| Value::Number(id.into()));
}

group! {
    /// What is taken from a record.
    Fields(input: InputOptions) -> InputOptions;
    /// The field or column with the text; dots lead into objects, and [] takes all of a list [default: text]
    field: String, shown "NAME" => input.field(field), stored input.field.clone().map(Value::Text);
    /// The field or column that names a record [default: id, where there is one]
    id_field: String, shown "NAME" => input.id_field(id_field),
        stored input.id_field.clone().map(Value::Text);
}

group! {
    /// What else of a record an index keeps.
    Keeping(input: InputOptions) -> InputOptions;
    /// Store these fields of each record, which locate --json then shows
    keep_fields: Vec<String>, shown "A,B"
        => input.keep_fields(keep_fields.iter().flat_map(|names| names.split(',')).map(str::trim)),
        stored Some(Value::List(input.kept_fields.clone()));
}

group! {
    /// Which files are read, and what does not depend on their format.
    Reading(input: InputOptions) -> Result<InputOptions>;
    /// Decode files from this encoding, such as latin1, utf16 or cp932 [default: UTF-8]
    encoding: String, shown "NAME" => input.encoding(&encoding)?,
        stored input.encoding.map(|encoding| Value::Text(encoding.name().to_owned()));
    /// What a broken record or file does: fail, or skip it and count it
    on_error: OnError, shown "WHAT", default "fail" => input.on_error(on_error),
        stored unless_default(input.on_error);
    /// In folders and archives, read only the files that match; may be repeated
    include: Vec<String>, shown "GLOB" => include.into_iter().fold(input, InputOptions::include),
        stored Some(Value::List(input.includes.clone()));
    /// In folders and archives, leave out what matches; may be repeated
    exclude: Vec<String>, shown "GLOB" => exclude.into_iter().fold(input, InputOptions::exclude),
        stored Some(Value::List(input.excludes.clone()));
    /// Leave out what .gitignore files name, and version-control folders
    gitignore: bool => input.gitignore(gitignore),
        stored input.obeys_gitignore.then_some(Value::Flag(true));
}

/// The rows of all these groups.
pub fn input_settings() -> impl Iterator<Item = &'static Setting> {
    [Cutting::SETTINGS, Fields::SETTINGS, Keeping::SETTINGS, Reading::SETTINGS]
        .into_iter()
        .flatten()
}

/// The name and the value of each setting of `input` that is not the default. A list may be empty.
pub fn stored(input: &InputOptions) -> impl Iterator<Item = (&'static str, Value)> {
    let groups = [Cutting::stored, Fields::stored, Keeping::stored, Reading::stored];
    let rows = groups.into_iter().flat_map(|stored| stored(input));
    rows.filter_map(|(name, value)| Some((name, value?)))
}
