//! Which format a file has. A name can say so; content alone must be unmistakable, because much
//! plain text starts with `>`, `@` or `{`.

use super::containers::unpack;
use super::peek::HEAD_BYTES;
use super::records::scanner::Scanner;
use super::records::{Label, RecordSink, jsonl};
use super::{Format, InputOptions};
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
    let is_cut = head.len() >= HEAD_BYTES;
    let head = head.trim_ascii_start();
    match (head.first(), named) {
        (None | Some(_), Some(Format::Jsonl)) | (None, _) | (Some(b';'), Some(Format::Fasta)) => {
            named
        }
        (Some(b'>'), _) if named.is_some() || looks_like_fasta(head, found) => Some(Format::Fasta),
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

/// Fewer letters than this prove little: `Anna` and `cat` are DNA.
const ENOUGH_LETTERS: usize = 20;

/// Bases in any IUPAC code but mostly plain ones, or enough amino acids in one case.
fn is_sequence(letters: &[u8]) -> bool {
    let count = |codes: &[u8]| {
        letters.iter().filter(|letter| codes.contains(&letter.to_ascii_uppercase())).count()
    };
    let len = letters.len() - count(b"*-.");
    let is_dna = count(b"ACGTUNRYKMSWBDHV") == len && 4 * count(b"ACGTUN") >= 3 * len;
    let in_one_case = [u8::is_ascii_uppercase, u8::is_ascii_lowercase]
        .iter()
        .any(|is| letters.iter().filter(|letter| is(letter)).count() == len);
    len > 0 && (is_dna || (len >= ENOUGH_LETTERS && in_one_case))
}

fn looks_like_fasta(head: &[u8], found: bool) -> bool {
    let letters = lines(head).filter(|line| !line.starts_with(b">")).collect::<Vec<_>>().concat();
    let may_be_a_quotation = found || head.starts_with(b"> ") || head.starts_with(b">>");
    is_sequence(&letters) && (letters.len() >= ENOUGH_LETTERS || !may_be_a_quotation)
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
    let mut scanner = Scanner::new(Box::new(line), Path::new(""));
    let mut saw_text = Probe(false);
    let is_record = jsonl::read_jsonl(
        &mut scanner,
        &InputOptions { id_field: None, ..options.clone() },
        &mut saw_text,
    )
    .is_ok();
    let is_asked_for = !found && (options.field.is_some() || options.id_field.is_some());
    // A folder may well hold a single JSON object that merely has such a field.
    let is_one_of_many = !found || lines(head).nth(1).is_some();
    (is_record && is_one_of_many)
        || is_asked_for
        || (is_cut && line.len() == head.len() && saw_text.0)
}

/// Why a search will not find the text of a file that starts with `head`, if there is a known reason.
pub fn unreadable(head: &[u8]) -> Option<&'static str> {
    let has_zeros_at = |first: usize| {
        head.len() >= 8 && (0..head.len().min(64)).all(|at| (head[at] == 0) == (at % 2 == first))
    };
    match head {
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            Some("is bzip2, which is not unpacked: pipe it through bzip2 -dc")
        }
        [b'P', b'K', 3, 4, ..] => Some("is a zip archive, which is not unpacked"),
        _ if has_zeros_at(1) => {
            Some("seems to be UTF-16 without a byte-order mark: --encoding utf-16le reads that")
        }
        _ if has_zeros_at(0) => {
            Some("seems to be UTF-16 without a byte-order mark: --encoding utf-16be reads that")
        }
        _ => None,
    }
}
