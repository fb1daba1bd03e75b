//! The compression that an output's name promises, and the encoders that keep the promise.

use crate::error::{Error, IoContext, Result};
use flate2::write::GzEncoder;
use liblzma::write::XzEncoder;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

/// How much of a file's start tells its format.
pub const MAGIC_BYTES: usize = 6;

/// The endings of compressed files, and how such a file starts. Brotli has no fixed start.
const FORMATS: [(&[&str], &[u8]); 13] = [
    (&["gz", "bgz", "tgz"], b"\x1f\x8b"),
    (&["zst", "zstd"], b"\x28\xb5\x2f\xfd"),
    (&["xz", "txz"], b"\xfd7zXZ\0"),
    (&["bz2", "tbz2"], b"BZh"),
    (&["lz4"], b"\x04\x22\x4d\x18"),
    (&["lz"], b"LZIP"),
    (&["lzma"], b"\x5d"),
    (&["lzo"], b"\x89LZO"),
    (&["z"], b"\x1f\x9d"),
    (&["zip"], b"PK"),
    (&["7z"], b"7z\xbc\xaf"),
    (&["sz", "snappy"], b"\xff\x06\0\0"),
    (&["br"], b""),
];

/// This encoder takes 3 MiB. The next takes 9, which passes what a job may hold beside M.
const XZ_PRESET: u32 = 0;

fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

fn promised_magic(path: &Path) -> Option<&'static [u8]> {
    let ending = ending(path);
    FORMATS.iter().find(|(endings, _)| endings.contains(&&*ending)).map(|&(_, magic)| magic)
}

/// Refuses a compressed file's name for bytes that are written as they are, unless their `head`
/// shows that they are in that format already.
pub fn check_name_fits(path: &Path, head: Option<&[u8]>) -> Result<()> {
    match promised_magic(path) {
        Some(magic) if !head.is_some_and(|head| head.starts_with(magic)) => {
            Err(Error::invalid(format!(
                "{} is named as a compressed file, and would not be one: drop the ending",
                path.display()
            )))
        }
        _ => Ok(()),
    }
}

pub enum Encoder {
    Plain(File),
    Gzip(GzEncoder<File>),
    Zstd(zstd::Encoder<'static, File>),
    Xz(XzEncoder<File>),
}

impl Encoder {
    /// Writes to `file` what the ending of `path` promises.
    pub fn new(path: &Path, file: File) -> Result<Encoder> {
        Ok(match &*ending(path) {
            "gz" => Encoder::Gzip(GzEncoder::new(file, flate2::Compression::default())),
            "xz" => Encoder::Xz(XzEncoder::new(file, XZ_PRESET)),
            "zst" | "zstd" => {
                let encoder = zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL);
                let mut encoder = encoder.or_cannot("create", path)?;
                encoder.include_checksum(true).or_cannot("create", path)?;
                Encoder::Zstd(encoder)
            }
            _ if promised_magic(path).is_none() => Encoder::Plain(file),
            other => {
                return Err(Error::invalid(format!(
                    "{}: sbtree compresses to .gz, .zst and .xz, not to .{other}",
                    path.display()
                )));
            }
        })
    }

    pub fn writer(&mut self) -> &mut dyn Write {
        match self {
            Encoder::Plain(file) => file,
            Encoder::Gzip(encoder) => encoder,
            Encoder::Zstd(encoder) => encoder,
            Encoder::Xz(encoder) => encoder,
        }
    }

    pub fn finish(self) -> io::Result<File> {
        match self {
            Encoder::Plain(file) => Ok(file),
            Encoder::Gzip(encoder) => encoder.finish(),
            Encoder::Zstd(encoder) => encoder.finish(),
            Encoder::Xz(encoder) => encoder.finish(),
        }
    }
}
