//! The ways in which a piece's bytes are stored.

use std::cell::RefCell;
use std::io;
use zstd::bulk::{Compressor, Decompressor};

/// Higher levels gain 2% on pieces this short.
const ZSTD_LEVEL: i32 = 1;
const ALPHABET: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Raw = 0,
    Zstd = 1,
    /// Four byte values, then two bits for each byte. DNA is smaller so, and decodes far faster.
    TwoBits = 2,
}

thread_local! {
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

impl Codec {
    pub fn from_byte(byte: u8) -> Option<Codec> {
        [Codec::Raw, Codec::Zstd, Codec::TwoBits].get(usize::from(byte)).copied()
    }

    /// Fills `text` from `body`; `None` unless that is exactly such a text.
    pub fn decode(self, body: &[u8], text: &mut [u8]) -> Option<()> {
        match self {
            Codec::Raw => (body.len() == text.len()).then(|| text.copy_from_slice(body)),
            Codec::Zstd => {
                let len =
                    DECOMPRESSOR.with_borrow_mut(|zstd| zstd.decompress_to_buffer(body, text));
                (len.ok()? == text.len()).then_some(())
            }
            Codec::TwoBits => {
                let (alphabet, codes) = body.split_first_chunk::<ALPHABET>()?;
                (codes.len() == text.len().div_ceil(4))
                    .then(|| unpack_two_bits(alphabet, codes, text))
            }
        }
    }
}

fn unpack_two_bits(alphabet: &[u8; ALPHABET], codes: &[u8], text: &mut [u8]) {
    let pairs: [[u8; 2]; 16] = std::array::from_fn(|code| [alphabet[code % 4], alphabet[code / 4]]);
    let expand = |code: u8| -> [u8; 4] {
        bytemuck::cast([pairs[usize::from(code % 16)], pairs[usize::from(code / 16)]])
    };
    let (fours, rest) = text.as_chunks_mut();
    fours.iter_mut().zip(codes).for_each(|(four, &code)| *four = expand(code));
    rest.iter_mut()
        .zip(codes.last().map_or([0; 4], |&code| expand(code)))
        .for_each(|(byte, value)| *byte = value);
}

/// Appends `text` in two bits a byte, if it has at most four values.
fn pack_two_bits(text: &[u8], body: &mut Vec<u8>) -> Option<()> {
    const UNSEEN: u8 = u8::MAX;
    let mut codes = [UNSEEN; 256];
    for &byte in text {
        if codes[usize::from(byte)] == UNSEEN {
            codes[usize::from(byte)] = Some(body.len() as u8).filter(|_| body.len() < ALPHABET)?;
            body.push(byte);
        }
    }
    body.resize(ALPHABET, 0);
    let pack =
        |four: &[u8]| four.iter().rev().fold(0, |code, &byte| code << 2 | codes[usize::from(byte)]);
    body.extend(text.chunks(4).map(pack));
    Some(())
}

pub struct Encoder {
    zstd: Compressor<'static>,
    body: Vec<u8>,
    compressed: Vec<u8>,
}

impl Encoder {
    pub fn new() -> io::Result<Encoder> {
        Ok(Encoder { zstd: Compressor::new(ZSTD_LEVEL)?, body: Vec::new(), compressed: Vec::new() })
    }

    /// The shortest form of `text`, which is never longer than it.
    pub fn encode<'a>(&'a mut self, text: &'a [u8]) -> io::Result<(Codec, &'a [u8])> {
        self.body.clear();
        let has_two_bits = pack_two_bits(text, &mut self.body).is_some();
        self.compressed.clear();
        self.compressed.reserve(zstd::zstd_safe::compress_bound(text.len()));
        self.zstd.compress_to_buffer(text, &mut self.compressed)?;
        let mut best = (Codec::Raw, text);
        if has_two_bits && self.body.len() < text.len() {
            best = (Codec::TwoBits, &self.body);
        }
        // The slowest to decode must earn its place.
        if self.compressed.len() < best.1.len() - best.1.len() / 16 {
            best = (Codec::Zstd, &self.compressed);
        }
        Ok(best)
    }
}
