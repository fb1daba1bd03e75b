//! The compression that an output's name promises, and the encoders that keep the promise.

use crate::error::{Error, Result};
use crate::input::{Codec, lz4_encoder};
use bzip2::write::BzEncoder;
use flate2::write::GzEncoder;
use liblzma::write::XzEncoder;
use lz4_flex::frame::FrameEncoder;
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
/// This one takes as much.
const BZIP2_LEVEL: u32 = 3;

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

/// The one that the ending of `path` promises.
pub fn codec_for(path: &Path) -> Result<Option<Codec>> {
    Ok(Some(match &*ending(path) {
        "gz" => Codec::Gzip,
        "xz" => Codec::Xz,
        "zst" | "zstd" => Codec::Zstd,
        _ if promised_magic(path).is_none() => return Ok(None),
        other => {
            return Err(Error::invalid(format!(
                "{}: sbtree compresses to .gz, .zst and .xz, not to .{other}",
                path.display()
            )));
        }
    }))
}

pub enum Encoder<W: Write> {
    Plain(W),
    Gzip(GzEncoder<W>),
    Zstd(zstd::Encoder<'static, W>),
    Xz(XzEncoder<W>),
    Bzip2(BzEncoder<W>),
    Lz4(FrameEncoder<W>),
}

impl<W: Write> Encoder<W> {
    pub fn new(codec: Option<Codec>, out: W) -> io::Result<Encoder<W>> {
        Ok(match codec {
            None => Encoder::Plain(out),
            Some(Codec::Gzip) => Encoder::Gzip(GzEncoder::new(out, flate2::Compression::default())),
            Some(Codec::Zstd) => {
                let mut encoder = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                Encoder::Zstd(encoder)
            }
            Some(Codec::Xz) => Encoder::Xz(XzEncoder::new(out, XZ_PRESET)),
            Some(Codec::Bzip2) => {
                Encoder::Bzip2(BzEncoder::new(out, bzip2::Compression::new(BZIP2_LEVEL)))
            }
            Some(Codec::Lz4) => Encoder::Lz4(lz4_encoder(out)),
        })
    }

    pub fn writer(&mut self) -> &mut dyn Write {
        match self {
            Encoder::Plain(out) => out,
            Encoder::Gzip(encoder) => encoder,
            Encoder::Zstd(encoder) => encoder,
            Encoder::Xz(encoder) => encoder,
            Encoder::Bzip2(encoder) => encoder,
            Encoder::Lz4(encoder) => encoder,
        }
    }

    pub fn finish(self) -> io::Result<W> {
        match self {
            Encoder::Plain(out) => Ok(out),
            Encoder::Gzip(encoder) => encoder.finish(),
            Encoder::Zstd(encoder) => encoder.finish(),
            Encoder::Xz(encoder) => encoder.finish(),
            Encoder::Bzip2(encoder) => encoder.finish(),
            Encoder::Lz4(encoder) => Ok(encoder.finish()?),
        }
    }
}
