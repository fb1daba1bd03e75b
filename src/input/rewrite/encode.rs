//! From a file's decoded bytes back to the encoding that it had.

use super::code_page::CodePage;
use crate::block::SpillQueue;
use crate::error::Result;
use crate::input::Format;
use crate::input::containers::decode::decode;
use crate::input::containers::encoding::Encoding;
use crate::input::open::Opened;
use crate::input::peek::{Peeked, unwrapped};
use std::cell::RefCell;
use std::io::Write;

const MARK: &str = "\u{feff}";
/// More than a reader looks at to tell a byte-order mark.
const START_BYTES: usize = 1 << 10;

pub struct Encoder<'a> {
    out: Output<'a>,
    target: Target<'a>,
    encoded: Vec<u8>,
}

enum Target<'a> {
    /// Also for bytes that were not decoded.
    Utf8,
    Wide(Wide),
    CodePage(Box<CodePage<'a>>),
}

impl<'a> Encoder<'a> {
    /// For a file in a code page, `undecoded` must get each byte before it is decoded.
    pub fn new(
        out: &'a mut dyn Write,
        file: &Opened,
        undecoded: &'a RefCell<SpillQueue>,
    ) -> Result<Encoder<'a>> {
        let encoding = file.kind.encoding.and_then(Encoding::named);
        let mut mark = Vec::new();
        let target = match encoding.map(|encoding| (encoding, encoding.code_page())) {
            None => {
                mark.extend(MARK.bytes());
                Target::Utf8
            }
            Some((_, Some(page))) => Target::CodePage(Box::new(CodePage::new(page, undecoded))),
            Some((encoding, None)) => {
                let mut wide = Wide::new(encoding);
                wide.encode(MARK.as_bytes(), &mut mark);
                Target::Wide(wide)
            }
        };
        let mut out = Output { out, start: None };
        if file.has_mark {
            out.write(&mark)?;
        } else if matches!(file.kind.format, Format::Text | Format::Lines) {
            out.start = Some(HeldStart { bytes: Vec::new(), mark });
        }
        Ok(Encoder { out, target, encoded: Vec::new() })
    }

    /// Takes the next of the file's own decoded bytes, and writes them if it `keeps` them.
    #[inline]
    pub fn pass(&mut self, bytes: &[u8], keeps: bool) -> Result<()> {
        self.encoded.clear();
        match &mut self.target {
            Target::CodePage(page) => page.pass(bytes.len(), keeps, &mut self.encoded)?,
            _ if !keeps => {}
            Target::Utf8 => return self.out.write(bytes),
            Target::Wide(wide) => wide.encode(bytes, &mut self.encoded),
        }
        self.out.write(&self.encoded)
    }

    /// Writes what the file did not have.
    pub fn insert(&mut self, ascii: &[u8]) -> Result<()> {
        let Target::CodePage(page) = &mut self.target else { return self.pass(ascii, true) };
        self.encoded.clear();
        page.insert(ascii, &mut self.encoded);
        self.out.write(&self.encoded)
    }

    /// `has_passed_all` says that the file did not break before its end.
    pub fn finish(&mut self, has_passed_all: bool) -> Result<()> {
        if let Target::CodePage(page) = &mut self.target {
            self.encoded.clear();
            page.finish(has_passed_all, &mut self.encoded)?;
            self.out.write(&self.encoded)?;
        }
        self.out.release_start()
    }
}

/// UTF-16 and UTF-32, which have one code for each character.
struct Wide {
    is_utf16: bool,
    is_big_endian: bool,
    /// The start of a character that the last piece left open.
    open: Vec<u8>,
}

impl Wide {
    fn new(encoding: Encoding) -> Wide {
        let (is_utf16, is_big_endian) = match encoding {
            Encoding::Utf32 { is_big_endian } => (false, is_big_endian),
            Encoding::Whatwg(own) => (true, own == encoding_rs::UTF_16BE),
        };
        Wide { is_utf16, is_big_endian, open: Vec::new() }
    }

    fn encode(&mut self, bytes: &[u8], encoded: &mut Vec<u8>) {
        self.open.extend_from_slice(bytes);
        let text = self.open.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if self.is_utf16 {
            let bytes_of = if self.is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
            encoded.extend(text.encode_utf16().flat_map(bytes_of));
        } else {
            let bytes_of = if self.is_big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
            encoded.extend(text.chars().map(u32::from).flat_map(bytes_of));
        }
        self.open.drain(..text.len());
    }
}

struct Output<'a> {
    out: &'a mut dyn Write,
    start: Option<HeldStart>,
}

/// The first bytes of a text without a byte-order mark. If a cut has brought one there, a reader would
/// take it off, so a real `mark` goes before it.
struct HeldStart {
    bytes: Vec<u8>,
    mark: Vec<u8>,
}

impl Output<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let Some(start) = &mut self.start else {
            return self.out.write_all(bytes).map_err(unwrapped);
        };
        start.bytes.extend_from_slice(bytes);
        if start.bytes.len() < START_BYTES { Ok(()) } else { self.release_start() }
    }

    fn release_start(&mut self) -> Result<()> {
        let Some(HeldStart { bytes, mark }) = self.start.take() else { return Ok(()) };
        if decode(Peeked::new(Box::new(&bytes[..])), None).has_mark {
            self.write(&mark)?;
        }
        self.write(&bytes)
    }
}
