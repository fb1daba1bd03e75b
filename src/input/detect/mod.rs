//! What a file is. A name can say so; content alone must be unmistakable, because much plain text
//! starts with `>`, `@`, `{` or `[`.

mod binary;
mod json;
mod name;
mod sequences;

pub use binary::{Binary, binary, is_lfs_pointer, unmarked_utf16};
pub use json::Clues;
pub use name::{ACCOMPANIES_DATASET, Name, describes_dataset, is_source_code, is_version_control};

use super::Format;
use super::kind::Caveat;
use super::peek::{HEAD_BYTES, Peeked, Stream};

/// The record format of a text, if it has one, and else whatever is worth saying of it.
pub fn text_format(stream: &mut Peeked<Stream>, clues: Clues) -> Result<Format, Option<Caveat>> {
    let named = Name::of(clues.origin.path).format();
    let is_found = clues.origin.is_found();
    stream.look_at(if clues.may_wait() { HEAD_BYTES } else { 1 });
    let head = stream.look(|head| head.len() >= HEAD_BYTES || !head.trim_ascii_start().is_empty());
    let after_bracket = head.trim_ascii_start().strip_prefix(b"[").map(<[u8]>::trim_ascii_start);
    let is_array = after_bracket.is_some_and(|rest| rest.starts_with(b"{"))
        && !clues.options.text_field().starts_with("[]");
    let by_content = match (head.trim_ascii_start().first(), named) {
        (_, Some(Format::Jsonl)) if is_array => return Ok(Format::Json),
        (_, Some(Format::Jsonl)) => return Ok(Format::Jsonl),
        (None, Some(format @ (Format::Fasta | Format::Fastq))) => Ok(format),
        (Some(b'>' | b';'), Some(Format::Fasta | Format::Fastq)) => Ok(Format::Fasta),
        (Some(b'@'), Some(Format::Fasta | Format::Fastq)) => Ok(Format::Fastq),
        (Some(b'>' | b';' | b'@'), _) => {
            sequences::format(stream.look_at(HEAD_BYTES), is_found).ok_or(None)
        }
        (Some(b'{' | b'['), None | Some(Format::Json)) => json::format(stream, clues),
        _ => Err(None),
    };
    match (by_content, named) {
        (Err(_), _) if clues.may_wait() && json::is_mostly_lines_of_objects(stream.head()) => {
            Ok(Format::Jsonl)
        }
        (Err(_), Some(format @ (Format::Csv | Format::Tsv))) => {
            clues.options.field.as_ref().map(|_| format).ok_or(Some(Caveat::Table))
        }
        (Err(_), Some(format @ (Format::Fasta | Format::Fastq))) if !is_found => Ok(format),
        (Err(_), Some(Format::Json)) if json::is_wrapped_records(stream, clues) => Ok(Format::Json),
        (Err(_), Some(Format::Json)) if stream.head().contains(&b'"') => Err(Some(Caveat::Json)),
        (by_content, _) => by_content,
    }
}
