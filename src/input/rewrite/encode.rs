//! From UTF-8 back to the encoding that a file had.

use crate::error::{Error, Result};
use crate::input::containers::encoding::Encoding;
use crate::input::peek::unwrapped;
use encoding_rs::{EncoderResult, UTF_16BE, UTF_16LE};
use std::io::{self, Write};
use std::path::Path;

pub struct Encoder<'a> {
    out: &'a mut dyn Write,
    path: &'a Path,
    /// `None` for UTF-8, and for bytes that were not decoded.
    target: Option<Target>,
    /// The start of a character that the last piece left open.
    open: Vec<u8>,
    encoded: Vec<u8>,
}

enum Target {
    Utf16 { is_big_endian: bool },
    Utf32 { is_big_endian: bool },
    CodePage(encoding_rs::Encoder),
}

impl<'a> Encoder<'a> {
    /// For the encoding of this name, and the file at `path`.
    pub fn new(
        out: &'a mut dyn Write,
        name: Option<&str>,
        has_mark: bool,
        path: &'a Path,
    ) -> Result<Encoder<'a>> {
        let target = name.and_then(Encoding::named).map(|encoding| match encoding {
            Encoding::Utf32 { is_big_endian } => Target::Utf32 { is_big_endian },
            Encoding::Whatwg(own) if own == UTF_16LE || own == UTF_16BE => {
                Target::Utf16 { is_big_endian: own == UTF_16BE }
            }
            Encoding::Whatwg(own) => Target::CodePage(own.new_encoder()),
        });
        let mut encoder = Encoder { out, path, target, open: Vec::new(), encoded: Vec::new() };
        encoder.write(if has_mark { "\u{feff}".as_bytes() } else { b"" })?;
        Ok(encoder)
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match self.target {
            None => self.out.write_all(bytes).map_err(unwrapped),
            Some(_) => self.encode(bytes, false),
        }
    }

    /// Some encodings end with a shift back to ASCII.
    pub fn finish(&mut self) -> Result<()> {
        self.encode(b"", true)
    }

    fn encode(&mut self, bytes: &[u8], is_last: bool) -> Result<()> {
        let Encoder { out, path, target: Some(target), open, encoded } = self else {
            return Ok(());
        };
        open.extend_from_slice(bytes);
        let text = open.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        encoded.clear();
        match target {
            Target::Utf16 { is_big_endian } => {
                let bytes_of = if *is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                encoded.extend(text.encode_utf16().flat_map(bytes_of));
            }
            Target::Utf32 { is_big_endian } => {
                let bytes_of = if *is_big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
                encoded.extend(text.chars().map(u32::from).flat_map(bytes_of));
            }
            Target::CodePage(encoder) => {
                let most = encoder.max_buffer_length_from_utf8_without_replacement(text.len());
                encoded.reserve(most.unwrap_or_default());
                let (result, _) =
                    encoder.encode_from_utf8_to_vec_without_replacement(text, encoded, is_last);
                if let EncoderResult::Unmappable(character) = result {
                    let cause =
                        format!("{} cannot encode {character:?}", encoder.encoding().name());
                    return Err(Error::io("write a copy of", path, io::Error::other(cause)));
                }
            }
        }
        open.drain(..text.len());
        out.write_all(encoded).map_err(unwrapped)
    }
}
