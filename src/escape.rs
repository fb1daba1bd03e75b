//! Makes any bytes safe to print: they never act as terminal escapes, and never break a row.
//!
//! Names, fields and excerpts are whatever the corpus held. The command prints them through these.
//!
//! ```
//! assert_eq!(sbtree::escape::printable(b"red\x1b[31m\n"), r"red\x1b[31m\n");
//! ```

use std::io::Write;

/// Characters that terminals act on, that reorder what they show, or that some readers take for line ends.
fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn is_plain(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |plain, byte| {
        plain & matches!(byte, b' '..=b'~') & !matches!(byte, b'\\' | b'"')
    })
}

fn hex_byte(prefix: &[u8], byte: u8, out: &mut Vec<u8>) {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    out.extend_from_slice(prefix);
    out.extend([DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]]);
}

/// Writes `\\`, `\t`, `\n` and `\r` as such, and other unsafe or non-UTF-8 bytes as `\xNN`.
pub fn plain(bytes: &[u8], out: &mut Vec<u8>) {
    escape(bytes, false, out);
}

/// As [`plain`], as a string.
pub fn printable(bytes: &[u8]) -> String {
    let mut escaped = Vec::new();
    plain(bytes, &mut escaped);
    String::from_utf8_lossy(&escaped).into_owned()
}

/// As [`printable`], for a sentence that quotes such text. Its backslashes stay as they are.
pub fn message(text: &str) -> String {
    Vec::from_iter(text.split('\\').map(|part| printable(part.as_bytes()))).join("\\")
}

/// The bytes that [`plain`] prints as `printed`, if there are any.
pub fn undo(printed: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut rest = printed;
    while let Some(&byte) = rest.split_off_first() {
        bytes.push(match byte {
            b'\\' => match rest.split_off_first()? {
                b't' => b'\t',
                b'n' => b'\n',
                b'r' => b'\r',
                b'x' => u8::from_str_radix(str::from_utf8(rest.split_off(..2)?).ok()?, 16).ok()?,
                &other => other,
            },
            _ => byte,
        });
    }
    (printable(&bytes).as_bytes() == printed).then_some(bytes)
}

/// Writes the inside of a JSON string. A byte that is not UTF-8 becomes the four characters `\xNN`.
pub fn json(bytes: &[u8], out: &mut Vec<u8>) {
    escape(bytes, true, out);
}

/// Writes a JSON value that means the same as `value`, with no unsafe character left in it.
pub fn json_value(value: &str, out: &mut Vec<u8>) {
    let (mut is_in_string, mut is_escaped) = (false, false);
    for character in value.chars() {
        match character {
            _ if !is_unsafe(character) => out.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            _ if is_in_string => unicode_escape(character, out),
            // Between values, it can only be white space.
            _ => out.push(b' '),
        }
        is_in_string ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
    }
}

fn unicode_escape(character: char, out: &mut Vec<u8>) {
    let _ = write!(out, "\\u{:04x}", u32::from(character));
}

fn escape(bytes: &[u8], json: bool, out: &mut Vec<u8>) {
    if is_plain(bytes) {
        return out.extend_from_slice(bytes);
    }
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            let mut encoded = [0; 4];
            match character {
                '\\' => out.extend(b"\\\\"),
                '\t' => out.extend(b"\\t"),
                '\n' => out.extend(b"\\n"),
                '\r' => out.extend(b"\\r"),
                '"' if json => out.extend(b"\\\""),
                ' '..='~' => out.push(character as u8),
                _ if !is_unsafe(character) => {
                    out.extend(character.encode_utf8(&mut encoded).bytes())
                }
                _ if json => unicode_escape(character, out),
                _ => character
                    .encode_utf8(&mut encoded)
                    .bytes()
                    .for_each(|byte| hex_byte(b"\\x", byte, out)),
            }
        }
        chunk
            .invalid()
            .iter()
            .for_each(|&byte| hex_byte(if json { b"\\\\x" } else { b"\\x" }, byte, out));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_print_without_controls_and_as_valid_json() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..2000 {
            let text: String = (0..8).map(|_| random.char('\0'..'\u{100}')).collect();
            let noise: Vec<u8> = (0..8).map(|_| random.u8(..)).collect();
            for bytes in [text.as_bytes(), &noise] {
                let mut row = Vec::new();
                let mut quoted = b"\"".to_vec();
                plain(bytes, &mut row);
                assert_eq!(undo(&row).as_deref(), Some(bytes));
                json(bytes, &mut quoted);
                quoted.push(b'"');
                let parsed: String = serde_json::from_slice(&quoted).unwrap();
                assert!(std::str::from_utf8(bytes).map_or(true, |text| text == parsed));
                row.extend(quoted);
                let value = serde_json::json!({&text: [&text, "\\", "\u{202e}"]});
                let start = row.len();
                json_value(&format!("{value:#}"), &mut row);
                assert_eq!(
                    serde_json::from_slice::<serde_json::Value>(&row[start..]).unwrap(),
                    value
                );
                assert!(!String::from_utf8(row).unwrap().contains(is_unsafe));
            }
        }
    }
}
