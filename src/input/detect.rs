//! Which format a file has. A name can say so; content alone must be unmistakable, because much
//! plain text starts with `>`, `@` or `{`.

use super::peek::HEAD_BYTES;
use super::scanner::Scanner;
use super::{Format, InputOptions, Label, RecordSink, jsonl, unpack};
use crate::error::Result;
use std::path::Path;

/// A file's last ending in lower case, after that of any compression, and whether it had that.
pub fn ending(path: &Path) -> (String, bool) {
    let of =
        |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    match unpack::ENDINGS.contains(&of(path).as_str()) {
        true => (of(&path.with_extension("")), true),
        false => (of(path), false),
    }
}

/// Whether `head` is all that [`detect`] needs.
pub fn has_enough(head: &[u8]) -> bool {
    head.trim_ascii_start().first().is_some_and(|first| !b">@{;".contains(first))
}

/// The record format of a file that starts with `head`, if it has one. A file that was only
/// `found` in a folder is more likely to be something else than one that the user named.
pub fn detect(path: &Path, head: &[u8], found: bool, options: &InputOptions) -> Option<Format> {
    let ending = ending(path).0;
    let named = match ending.as_str() {
        "fa" | "fasta" | "fna" | "faa" | "ffn" | "frn" | "fas" | "fsa" | "mfa" => {
            Some(Format::Fasta)
        }
        "fq" | "fastq" => Some(Format::Fastq),
        "jsonl" | "ndjson" | "ldjson" => Some(Format::Jsonl),
        "" | "txt" | "seq" | "dat" | "json" => None,
        _ if found => return None,
        _ => None,
    };
    let (is_cut, head) = (head.len() >= HEAD_BYTES, head.trim_ascii_start());
    match (head.first(), named) {
        (None | Some(_), Some(Format::Jsonl)) | (None, _) | (Some(b';'), Some(Format::Fasta)) => {
            named
        }
        (Some(b'>'), _) if named.is_some() || looks_like_fasta(head) => Some(Format::Fasta),
        (Some(b'@'), _) if named.is_some() || looks_like_fastq(head, is_cut) => Some(Format::Fastq),
        (Some(b'{'), None) if looks_like_jsonl(head, is_cut, found, options) => Some(Format::Jsonl),
        _ => named.filter(|_| !found),
    }
}

fn lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    head.split(|byte| b"\r\n".contains(byte))
        .map(<[u8]>::trim_ascii_end)
        .filter(|line| !line.is_empty())
}

/// Nearly all bases, or a long enough stretch of amino acids in capitals.
fn is_sequence(letters: &[u8]) -> bool {
    let count = |is: fn(&u8) -> bool| letters.iter().filter(|&letter| is(letter)).count();
    let (len, gaps) = (letters.len(), count(|letter| b"*-.".contains(letter)));
    let bases = count(|letter| b"ACGTUN".contains(&letter.to_ascii_uppercase()));
    let is_protein = len >= 20 && count(u8::is_ascii_uppercase) + gaps == len;
    gaps < len
        && count(u8::is_ascii_alphabetic) + gaps == len
        && (10 * bases >= 9 * (len - gaps) || is_protein)
}

fn looks_like_fasta(head: &[u8]) -> bool {
    is_sequence(&lines(head).filter(|line| !line.starts_with(b">")).collect::<Vec<_>>().concat())
}

fn looks_like_fastq(head: &[u8], is_cut: bool) -> bool {
    let mut lines = lines(head).skip(1).peekable();
    let letters = std::iter::from_fn(|| lines.next_if(|line| !line.starts_with(b"+")))
        .collect::<Vec<_>>()
        .concat();
    is_sequence(&letters) && (is_cut || lines.next().is_some())
}

/// The first line is a record with the wanted field. Where the user has named both the file and
/// the field, a record without it is their mistake, and is reported as one.
fn looks_like_jsonl(head: &[u8], is_cut: bool, found: bool, options: &InputOptions) -> bool {
    struct Probe(bool);
    impl RecordSink for Probe {
        fn write(&mut self, _: &[u8]) -> Result<()> {
            self.0 = true;
            Ok(())
        }

        fn end_record(&mut self, _: Label) -> Result<()> {
            self.write(b"")
        }
    }
    let line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let (mut scanner, mut saw_text) = (Scanner::new(Box::new(line), Path::new("")), Probe(false));
    let is_record = jsonl::read_jsonl(
        &mut scanner,
        &InputOptions { id_field: None, ..options.clone() },
        &mut saw_text,
    )
    .is_ok();
    let is_asked_for = !found && (options.field.is_some() || options.id_field.is_some());
    is_record || is_asked_for || (is_cut && line.len() == head.len() && saw_text.0)
}
