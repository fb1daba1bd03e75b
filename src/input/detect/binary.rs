//! Files whose bytes are not their text, by their magic numbers.

use super::name::Name;
use crate::bits::from_little_endian;
use crate::input::Format;
use crate::input::containers::archive::is_tar;
use crate::input::peek::is_text;
use crate::input::records::warc::is_warc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    Tar,
    Zip,
    Records(Format),
    /// One that is not read: its name, and what to do with it.
    Foreign(&'static str, &'static str),
}

const UNPACK: &str = "unpack it first";
const EXTRACT: &str = "extract its text first";
const EXPORT: &str = "export it as JSONL, CSV or Parquet first";
const TO_FASTA: &str = "convert it to FASTA or FASTQ first";
const NO_TEXT: &str = "leave it out";

/// The offset of a magic number, its bytes, the kind's name, and what to do.
const FOREIGN: &[(usize, &[u8], &str, &str)] = &[
    (0, b"7z\xbc\xaf\x27\x1c", "7z", UNPACK),
    (0, b"Rar!\x1a\x07", "RAR", UNPACK),
    (0, b"\x1f\x9d\x90", "compress (.Z)", UNPACK),
    (0, b"LZIP\x01", "lzip", UNPACK),
    (0, b"\x89LZO\0\r\n\x1a\n", "lzop", UNPACK),
    (0, b"\x02\x21\x4c\x18", "legacy LZ4", UNPACK),
    (0, b"\xff\x06\0\0sNaPpY", "Snappy", UNPACK),
    (0, b"\x82SNAPPY\0", "Snappy", UNPACK),
    (0, b"MSCF\0\0\0\0", "CAB", UNPACK),
    (0, b"!<arch>\n", "ar", UNPACK),
    (0, b"\xed\xab\xee\xdb", "RPM", UNPACK),
    (0, b"PACK\0\0\0\x02", "Git pack", "check out its files first"),
    (0, b"%PDF-1.", "PDF", EXTRACT),
    (0, b"%PDF-2.", "PDF", EXTRACT),
    (0, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Microsoft Office", EXTRACT),
    (0, b"SQLite format 3\0", "SQLite", EXPORT),
    (8, b"DUCK\x40\0\0\0", "DuckDB", EXPORT),
    (0, b"\x89HDF\r\n\x1a\n", "HDF5", EXPORT),
    (0, b"Obj\x01", "Avro", EXPORT),
    (0, b"FEA1\0\0\0\0", "Feather version 1", EXPORT),
    (0, b"\x93NUMPY", "NumPy", EXPORT),
    (0, b"\x80\x04\x95", "pickle", EXPORT),
    (0, b"\x80\x05\x95", "pickle", EXPORT),
    (0, b"BAM\x01", "BAM", TO_FASTA),
    (0, b"CRAM\x02", "CRAM", TO_FASTA),
    (0, b"CRAM\x03", "CRAM", TO_FASTA),
    (0, b"NCBI.sra", "SRA", TO_FASTA),
    (0, b"\x43\x27\x41\x1a", "2bit", TO_FASTA),
    (0, b"BCF\x02", "BCF", "convert it to VCF first"),
    (0, b"\x89PNG\r\n\x1a\n", "PNG", NO_TEXT),
    (0, b"\xff\xd8\xff", "JPEG", NO_TEXT),
    (0, b"II*\0\x08\0\0\0", "TIFF", NO_TEXT),
    (0, b"MM\0*\0\0\0\x08", "TIFF", NO_TEXT),
    (0, b"OggS\0", "Ogg", NO_TEXT),
    (0, b"fLaC\0", "FLAC", NO_TEXT),
    (0, b"ID3\x03\0", "MP3", NO_TEXT),
    (0, b"ID3\x04\0", "MP3", NO_TEXT),
    (0, b"\x1a\x45\xdf\xa3", "Matroska", NO_TEXT),
    (0, b"\0\x05\x16\x07\0\x02\0\0", APPLE_DOUBLE, NO_TEXT),
];

/// As [`FOREIGN`], but text could start so: a NUL must follow soon.
const FOREIGN_IF_BINARY: &[(usize, &[u8], &str, &str)] = &[
    (0, b"GIF87a", "GIF", NO_TEXT),
    (0, b"GIF89a", "GIF", NO_TEXT),
    (8, b"WEBPVP8", "WebP", NO_TEXT),
    (8, b"WAVE", "WAV", NO_TEXT),
    (4, b"ftyp", "MP4", NO_TEXT),
    (0, b"hsqs", "SquashFS", UNPACK),
    (0, b"07070", "cpio", UNPACK),
];

/// macOS puts one beside each file that it archives, under nearly the same name.
const APPLE_DOUBLE: &str = "AppleDouble";

impl Binary {
    pub fn name(self) -> &'static str {
        match self {
            Binary::Tar => "tar",
            Binary::Zip => "zip",
            Binary::Records(Format::Parquet) => "Parquet",
            Binary::Records(Format::Arrow) => "Arrow",
            Binary::Records(_) => "WARC",
            Binary::Foreign(name, _) => name,
        }
    }

    /// Whether its name may speak of a compression that is inside it, or of another file.
    pub fn is_named_freely(self) -> bool {
        matches!(
            self,
            Binary::Records(Format::Parquet | Format::Arrow) | Binary::Foreign(APPLE_DOUBLE, _)
        )
    }
}

pub fn binary(head: &[u8], name: &Name) -> Option<Binary> {
    let has = |at: usize, magic: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(magic));
    let start = &head[..head.len().min(512)];
    let is_text = is_text(head);
    let mut foreign = FOREIGN.iter().chain(FOREIGN_IF_BINARY.iter().filter(|_| start.contains(&0)));
    Some(if is_tar(head) {
        Binary::Tar
    } else if [b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08"].iter().any(|magic| has(0, *magic)) {
        // Their members are markup or arrays, in which the text is not to be found as it reads.
        match name.ending.as_str() {
            "docx" | "pptx" | "odt" | "odp" | "epub" => Binary::Foreign("zipped document", EXTRACT),
            "xlsx" | "xlsm" | "ods" => Binary::Foreign("spreadsheet", EXPORT),
            "npz" | "pt" | "pth" => Binary::Foreign("zipped arrays", EXPORT),
            _ if has(30, b"[Content_Types].xml") || has(30, b"mimetypeapplication/") => {
                Binary::Foreign("zipped document", EXTRACT)
            }
            _ => Binary::Zip,
        }
    } else if has(0, b"PAR1") && (has(4, b"\x15") || !is_text) {
        Binary::Records(Format::Parquet)
    } else if has(0, b"PARE") && (has(4, b"\x15") || !is_text) {
        Binary::Foreign("encrypted Parquet", "decrypt it first")
    } else if has(0, b"ARROW1\0\0") || is_arrow_stream(head) || is_old_arrow_stream(head) {
        Binary::Records(Format::Arrow)
    } else if is_warc(head) {
        Binary::Records(Format::Warc)
    } else if let Some(&(_, _, kind, advice)) = foreign.find(|(at, magic, ..)| has(*at, magic)) {
        Binary::Foreign(kind, advice)
    } else {
        // These have no magic number, or too short a one.
        match name.ending.as_str() {
            _ if is_text => return None,
            "br" => Binary::Foreign("Brotli", UNPACK),
            "lzma" => Binary::Foreign("LZMA", UNPACK),
            "snappy" => Binary::Foreign("Snappy", UNPACK),
            "z" | "zz" | "zlib" | "deflate" => Binary::Foreign("zlib or compress", UNPACK),
            "orc" => Binary::Foreign("ORC", EXPORT),
            "tfrecord" | "tfrecords" => Binary::Foreign("TFRecord", EXPORT),
            "mds" => Binary::Foreign("MDS", EXPORT),
            "pkl" | "pickle" => Binary::Foreign("pickle", EXPORT),
            _ => return None,
        }
    })
}

/// A continuation mark, the padded length of a message, and the offset of that message's root.
fn is_arrow_stream(head: &[u8]) -> bool {
    let word = |index: usize| head.get(4 * index..4 * index + 4).map_or(0, from_little_endian);
    word(0) == 0xffff_ffff
        && word(1) % 8 == 0
        && (32..1 << 26).contains(&word(1))
        && [4, 8, 12, 16, 20, 24].contains(&word(2))
}

/// Before version 0.15 there was no such mark, so the first message must prove to be a schema of that time.
fn is_old_arrow_stream(head: &[u8]) -> bool {
    const V4: usize = 3;
    const SCHEMA: usize = 1;
    let number = |at: usize, len: usize| {
        head.get(at..at + len).map(from_little_endian).map(|own| own as usize)
    };
    // A FlatBuffers table starts with the distance back to the list of its members' places.
    let member = |index: usize, len: usize| {
        let table = 4 + number(4, 4).filter(|&root| root <= 32)?;
        let places = table.checked_sub(number(table, 4)?)?;
        number(table + number(places + 4 + 2 * index, 2).filter(|&place| place > 0)?, len)
    };
    number(0, 4).is_some_and(|len| len % 4 == 0 && (32..1 << 26).contains(&len))
        && (member(0, 2), member(1, 1)) == (Some(V4), Some(SCHEMA))
}

pub fn is_lfs_pointer(head: &[u8]) -> bool {
    head.starts_with(b"version https://git-lfs.github.com/spec/")
}

/// The encoding that would read a text which seems to be UTF-16.
pub fn unmarked_utf16(head: &[u8]) -> Option<&'static str> {
    let has_zeros_at = |first: usize| {
        head.len() >= 8 && (0..head.len().min(64)).all(|at| (head[at] == 0) == (at % 2 == first))
    };
    has_zeros_at(1).then_some("utf-16le").or(has_zeros_at(0).then_some("utf-16be"))
}
