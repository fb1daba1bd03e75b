//! Byte-order marks, UTF-16 and legacy code pages, all to UTF-8.

use crate::input::peek::{Stream, bad_data, peek, read_some};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};
use std::io::{self, Read};
use std::ops::Range;

const PIECE: usize = 8 << 10;

/// The stream as UTF-8 without a byte-order mark, and the encoding that it had, if another.
/// Bytes that are neither marked nor `declared` pass unchanged.
pub fn decode<'a>(
    stream: Stream<'a>,
    declared: Option<&'static Encoding>,
) -> (Stream<'a>, Option<&'static str>) {
    let (head, mut stream) = peek(stream, |head| match head[0] {
        0xef => head.len() >= 3,
        0xfe | 0xff => head.len() >= 512,
        _ => true,
    });
    let marked = Encoding::for_bom(&head)
        .filter(|&(encoding, mark)| encoding == UTF_8 || is_text(encoding, &head[mark..]));
    if let Some((_, mark)) = marked {
        // These bytes are in memory already, so the read cannot fail.
        let _ = stream.read_exact(&mut [0; 3][..mark]);
    }
    match marked.map(|(encoding, _)| encoding).or(declared).filter(|&encoding| encoding != UTF_8) {
        None => (stream, None),
        Some(encoding) => {
            let decoder = encoding.new_decoder_without_bom_handling();
            let input = Piece::new(PIECE);
            let output = Piece::new(3 * PIECE);
            (
                Box::new(Transcoder { stream, decoder, input, output, state: State::Going }),
                Some(encoding.name()),
            )
        }
    }
}

/// Binary files may start as UTF-16 does, but they do not go on like it.
fn is_text(encoding: &'static Encoding, head: &[u8]) -> bool {
    let mut text = String::with_capacity(3 * head.len() + 16);
    let (result, _) = encoding
        .new_decoder_without_bom_handling()
        .decode_to_string_without_replacement(head, &mut text, false);
    result == DecoderResult::InputEmpty && !text.contains(['\0', '\u{fffe}', '\u{ffff}'])
}

struct Piece {
    bytes: Vec<u8>,
    unread: Range<usize>,
}

impl Piece {
    fn new(len: usize) -> Piece {
        Piece { bytes: vec![0; len], unread: 0..0 }
    }
}

#[derive(Clone, Copy)]
enum State {
    Going,
    Ended,
    /// The text before the fault is given out first, so that the error has the right line.
    Malformed,
}

struct Transcoder<'a> {
    stream: Stream<'a>,
    decoder: Decoder,
    input: Piece,
    output: Piece,
    state: State,
}

impl Read for Transcoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Transcoder { stream, decoder, input, output, state } = self;
        while output.unread.is_empty() {
            match state {
                State::Ended => return Ok(0),
                State::Malformed => {
                    return Err(bad_data(format!("it is not valid {}", decoder.encoding().name())));
                }
                State::Going if input.unread.is_empty() => {
                    input.unread = 0..read_some(stream, &mut input.bytes)?
                }
                State::Going => {}
            }
            let is_last = input.unread.is_empty();
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(
                &input.bytes[input.unread.clone()],
                &mut output.bytes,
                is_last,
            );
            (input.unread.start, output.unread) = (input.unread.start + read, 0..written);
            *state = match result {
                DecoderResult::Malformed(..) => State::Malformed,
                _ if is_last => State::Ended,
                _ => State::Going,
            };
        }
        let count = (&output.bytes[output.unread.clone()]).read(buffer)?;
        output.unread.start += count;
        Ok(count)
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
