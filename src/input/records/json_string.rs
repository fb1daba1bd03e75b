//! JSON's strings, read in pieces and written whole.

use super::scanner::Scanner;
use crate::bits::differing_places;
use crate::error::{Error, Result};
use crate::input::peek::flaw;
use std::io::Write;

/// That of a surrogate pair.
pub const LONGEST_ESCAPE: usize = 12;
const PIECE_BYTES: usize = 16 << 10;

pub fn unexpected(found: Option<u8>, wanted: &str) -> Error {
    match found {
        None | Some(b'\n') => flaw(format!("the line ends where JSON needs {wanted}")),
        Some(byte) => flaw(format!("'{}' stands where JSON needs {wanted}", byte.escape_ascii())),
    }
}

/// The bytes before the first quote, backslash or line feed. Most are near, so the first few get no call.
#[inline(always)]
fn plain_len(bytes: &[u8]) -> usize {
    const ENDS: [u8; 3] = *b"\"\\\n";
    if let Some(&near) = bytes.first_chunk() {
        let plain =
            ENDS.iter().fold(u32::MAX, |plain, &end| plain & differing_places(near, [end; 16]));
        if plain != 0xffff {
            return plain.trailing_ones() as usize;
        }
    }
    memchr::memchr3(ENDS[0], ENDS[1], ENDS[2], bytes).unwrap_or(bytes.len())
}

/// Takes a string after its opening quote, and gives `visit` its bytes in pieces, through `piece`.
/// Half a surrogate pair becomes U+FFFD.
pub fn read_string(
    scanner: &mut Scanner,
    piece: &mut Vec<u8>,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let push = |piece: &mut Vec<u8>, code: u32| {
        let character = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
        piece.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    };
    let bytes = scanner.bytes()?;
    let plain = plain_len(bytes);
    if bytes.get(plain) == Some(&b'"') {
        let visited = visit(&bytes[..plain]);
        scanner.skip(plain + 1);
        return visited;
    }
    piece.clear();
    // The first half of a pair, until the second comes.
    let mut high = None;
    loop {
        if piece.len() >= PIECE_BYTES {
            visit(piece)?;
            piece.clear();
        }
        let bytes = scanner.bytes()?;
        if bytes.first() != Some(&b'\\') {
            high.take().into_iter().for_each(|half| push(piece, half));
            let plain = plain_len(bytes);
            piece.extend_from_slice(&bytes[..plain]);
            scanner.skip(plain);
            match scanner.peek()? {
                Some(b'"') => {
                    scanner.skip(1);
                    return visit(piece);
                }
                None | Some(b'\n') => return Err(unexpected(None, "the string's closing quote")),
                Some(_) => continue,
            }
        }
        scanner.skip(1);
        match (high.take(), read_escape(scanner)?) {
            (Some(high), low @ 0xdc00..0xe000) => {
                push(piece, 0x10000 + ((high - 0xd800) << 10) + low - 0xdc00)
            }
            (half, unit) => {
                half.into_iter().for_each(|half| push(piece, half));
                match unit {
                    0xd800..0xdc00 => high = Some(unit),
                    _ => push(piece, unit),
                }
            }
        }
    }
}

/// The UTF-16 unit of the escape after a backslash.
#[inline]
fn read_escape(scanner: &mut Scanner) -> Result<u32> {
    Ok(match take_byte(scanner)? {
        byte @ (b'"' | b'\\' | b'/') => byte.into(),
        b'b' => 0x08,
        b'f' => 0x0c,
        b'n' => 0x0a,
        b'r' => 0x0d,
        b't' => 0x09,
        b'u' => (0..4).try_fold(0, |unit, _| {
            let byte = take_byte(scanner)?;
            let digit = char::from(byte)
                .to_digit(16)
                .ok_or_else(|| unexpected(Some(byte), "a hexadecimal digit"))?;
            Ok::<_, Error>(unit << 4 | digit)
        })?,
        other => return Err(unexpected(Some(other), "an escape")),
    })
}

#[inline]
fn take_byte(scanner: &mut Scanner) -> Result<u8> {
    let byte = scanner.peek()?.filter(|&byte| byte != b'\n');
    let byte = byte.ok_or_else(|| unexpected(None, "the string's closing quote"))?;
    scanner.skip(1);
    Ok(byte)
}

/// The length of the escape that `bytes` of a sound string start with, and of what [`read_string`] makes of it.
pub fn measure_escape(bytes: &[u8]) -> (usize, usize) {
    let unit_at = |at: usize| {
        let digits = bytes.get(at..at + 6)?.strip_prefix(b"\\u")?;
        u32::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
    };
    match unit_at(0) {
        None => (2, 1),
        Some(0xd800..0xdc00) if matches!(unit_at(6), Some(0xdc00..0xe000)) => (LONGEST_ESCAPE, 4),
        Some(unit) => (6, char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER).len_utf8()),
    }
}

/// Appends `text` as a string that is safe to print. Bytes that are not UTF-8 become U+FFFD.
pub fn write_string(text: &[u8], json: &mut Vec<u8>) {
    json.push(b'"');
    for character in String::from_utf8_lossy(text).chars() {
        match character {
            '"' | '\\' => json.extend([b'\\', character as u8]),
            '\n' => json.extend(b"\\n"),
            _ if character.is_control() => drop(write!(json, "\\u{:04x}", u32::from(character))),
            _ => json.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    json.push(b'"');
}
