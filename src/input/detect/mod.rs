//! What a file is. A name can say so; content alone must be unmistakable, because much plain text
//! starts with `>`, `@`, `{` or `[`.

mod binary;
mod json;
mod name;
mod sequences;

pub use binary::{Binary, binary, is_lfs_pointer, unmarked_utf16};
pub use name::{Name, describes_dataset, is_source_code, is_version_control};

use super::kind::{Caveat, Origin};
use super::peek::{HEAD_BYTES, Peeked, Stream};
use super::{Format, InputOptions};

/// The record format of a text, if it has one, and else whatever is worth saying of it.
pub fn text_format(
    stream: &mut Peeked<Stream>,
    origin: Origin,
    is_packed: bool,
    options: &InputOptions,
) -> Result<Format, Option<Caveat>> {
    let named = Name::of(origin.path).format();
    let head = stream.look(|head| head.len() >= HEAD_BYTES || !head.trim_ascii_start().is_empty());
    let by_content = match (head.trim_ascii_start().first(), named) {
        (_, Some(Format::Csv | Format::Tsv)) if options.field.is_none() => {
            return Err(Some(Caveat::Table));
        }
        (_, Some(format @ (Format::Jsonl | Format::Csv | Format::Tsv))) => return Ok(format),
        (None, Some(format @ (Format::Fasta | Format::Fastq))) => return Ok(format),
        (Some(b'>' | b';'), Some(Format::Fasta | Format::Fastq)) => Some(Format::Fasta),
        (Some(b'@'), Some(Format::Fasta | Format::Fastq)) => Some(Format::Fastq),
        (Some(b'>' | b';' | b'@'), _) => {
            sequences::format(stream.look_at(HEAD_BYTES), origin.is_found())
        }
        (Some(b'{' | b'['), None | Some(Format::Json)) => {
            return json::format(stream, origin, is_packed, options);
        }
        _ => None,
    };
    let insists =
        |format: &Format| matches!(format, Format::Fasta | Format::Fastq) && !origin.is_found();
    by_content.or(named.filter(insists)).ok_or(None)
}
