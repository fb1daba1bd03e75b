//! Byte-order marks, UTF-16, UTF-32 and legacy code pages, all to UTF-8.

use super::encoding::Encoding;
use crate::input::peek::{Peeked, Stream, bad_data};
use encoding_rs::{Decoder, DecoderResult};
use std::io::{self, BufRead, Cursor, Read};

const PIECE: usize = 8 << 10;
/// The bytes after a mark that must look like text.
const SAMPLE: usize = 512;

pub struct Decoded<'a> {
    /// UTF-8 without a byte-order mark.
    pub stream: Peeked<Stream<'a>>,
    /// The one that it had, if another.
    pub encoding: Option<&'static str>,
    pub has_mark: bool,
}

/// Bytes that are neither marked nor `declared` pass unchanged.
pub fn decode<'a>(mut source: Peeked<Stream<'a>>, declared: Option<Encoding>) -> Decoded<'a> {
    let marked = take_mark(&mut source);
    let encoding = marked.or(declared).filter(|&own| own != Encoding::UTF_8);
    let stream = match encoding {
        None => source,
        Some(encoding) => Peeked::new(Box::new(Transcoder::new(source, encoding)) as Stream),
    };
    Decoded { stream, encoding: encoding.map(Encoding::name), has_mark: marked.is_some() }
}

/// Bytes that the encoding lacks become U+FFFD. UTF-8 passes unchanged.
pub fn decode_lossily(source: Peeked<Stream>, encoding: Encoding) -> Peeked<Stream> {
    if encoding == Encoding::UTF_8 {
        return source;
    }
    Peeked::new(Box::new(Transcoder { is_lossy: true, ..Transcoder::new(source, encoding) }))
}

/// Takes a byte-order mark off, and gives its encoding.
pub fn take_mark(source: &mut Peeked<Stream>) -> Option<Encoding> {
    let head = source.look(|head| match head[0] {
        0xef => head.len() >= 3,
        0 | 0xfe | 0xff => head.len() >= SAMPLE || (head[0] == 0 && head.contains(&b'\n')),
        _ => true,
    });
    let (encoding, mark) = Encoding::marked(head).filter(|&(encoding, mark)| {
        encoding == Encoding::UTF_8 || is_text(encoding, &head[mark..])
    })?;
    source.consume(mark);
    Some(encoding)
}

/// Binary files may start with a mark, but they do not go on like text.
fn is_text(encoding: Encoding, head: &[u8]) -> bool {
    let mut transcoder = Transcoder::new(Peeked::new(&head[..head.len().min(SAMPLE)]), encoding);
    transcoder.step().is_ok()
        && transcoder.state != State::Malformed
        && !String::from_utf8_lossy(transcoder.output.get_ref())
            .contains(['\0', '\u{fffe}', '\u{ffff}'])
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Going,
    Ended,
    /// The text before the fault is given out first, so that the error has the right line.
    Malformed,
}

struct Transcoder<R> {
    source: Peeked<R>,
    encoding: Encoding,
    /// `None` for UTF-32.
    decoder: Option<Decoder>,
    output: Cursor<Vec<u8>>,
    state: State,
    is_lossy: bool,
}

impl<R: Read> Transcoder<R> {
    fn new(source: Peeked<R>, encoding: Encoding) -> Transcoder<R> {
        let decoder = match encoding {
            Encoding::Whatwg(encoding) => Some(encoding.new_decoder_without_bom_handling()),
            Encoding::Utf32 { .. } => None,
        };
        Transcoder {
            source,
            encoding,
            decoder,
            output: Cursor::default(),
            state: State::Going,
            is_lossy: false,
        }
    }

    /// Decodes a piece.
    fn step(&mut self) -> io::Result<()> {
        let least = if self.decoder.is_some() { 1 } else { 4 };
        let is_last = self.source.look_at(least).len() < least;
        if is_last {
            self.source.check()?;
        }
        let input = &self.source.head()[..self.source.head().len().min(PIECE)];
        self.output.set_position(0);
        let output = self.output.get_mut();
        let (read, is_malformed) = if let Some(decoder) = &mut self.decoder {
            output.resize(3 * PIECE, 0);
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, output, is_last);
            output.truncate(written);
            (read, matches!(result, DecoderResult::Malformed(..)))
        } else {
            let is_big_endian = self.encoding == Encoding::Utf32 { is_big_endian: true };
            let value = if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
            let (units, rest) = input.as_chunks();
            let text: String =
                units.iter().map_while(|&unit| char::from_u32(value(unit))).collect();
            let good = text.chars().count();
            let is_malformed = good < units.len() || (is_last && !rest.is_empty());
            *output = text.into_bytes();
            (input.len().min(4 * (good + usize::from(is_malformed))), is_malformed)
        };
        self.source.consume(read);
        self.state = match (is_malformed, is_last) {
            (true, _) if self.is_lossy => {
                output.extend("\u{fffd}".bytes());
                if is_last { State::Ended } else { State::Going }
            }
            (true, _) => State::Malformed,
            (_, true) => State::Ended,
            _ => State::Going,
        };
        Ok(())
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.fill_buf()?.is_empty() {
            match self.state {
                State::Ended => return Ok(0),
                State::Malformed => {
                    return Err(bad_data(format!("it is not valid {}", self.encoding.name())));
                }
                State::Going => self.step()?,
            }
        }
        self.output.read(buffer)
    }
}

/// Checks that a stream is UTF-8, wherever its pieces are cut.
#[derive(Default)]
pub struct Utf8Check {
    /// The start of a character that the last piece left open.
    open: Vec<u8>,
}

impl Utf8Check {
    /// The offset of a fault in the next piece. An empty piece is the end.
    pub fn fault_in(&mut self, piece: &[u8]) -> Option<usize> {
        let mut start = 0;
        while !self.open.is_empty() {
            let Some(&byte) = piece.get(start) else { return piece.is_empty().then_some(0) };
            self.open.push(byte);
            start += 1;
            match std::str::from_utf8(&self.open) {
                Ok(_) => self.open.clear(),
                Err(error) if error.error_len().is_some() => return Some(0),
                Err(_) => {}
            }
        }
        let error = simdutf8::compat::from_utf8(&piece[start..]).err()?;
        let at = start + error.valid_up_to();
        if error.error_len().is_none() {
            self.open = piece[at..].to_vec();
        }
        error.error_len().map(|_| at)
    }
}
