//! The headers of a WARC record, and those of HTTP.

use crate::input::peek::bad_data;
use std::io::{self, BufRead, Read};

const LONGEST_HEADERS: usize = 256 << 10;

/// Lines of `Name: value`, each ended by a line feed.
pub struct Headers(Vec<u8>);

impl Headers {
    /// Reads through the empty line after them, or to the end.
    pub fn read(source: &mut impl BufRead) -> io::Result<Headers> {
        let mut lines = Vec::new();
        loop {
            let start = lines.len();
            source.take((LONGEST_HEADERS - start) as u64).read_until(b'\n', &mut lines)?;
            if lines.len() == LONGEST_HEADERS {
                return Err(bad_data("a record's headers are longer than the limit of 256 KiB"));
            }
            if lines[start..].trim_ascii().is_empty() {
                return Ok(Headers(lines));
            }
        }
    }

    pub fn get(&self, name: &str) -> Option<&[u8]> {
        self.0.split(|&byte| byte == b'\n').find_map(|line| {
            let (own, value) = line.split_at(memchr::memchr(b':', line)?);
            own.trim_ascii().eq_ignore_ascii_case(name.as_bytes()).then(|| value[1..].trim_ascii())
        })
    }

    pub fn has(&self, name: &str, value: &str) -> bool {
        self.get(name).is_some_and(|own| own.eq_ignore_ascii_case(value.as_bytes()))
    }

    /// The code in the first line of an HTTP response.
    pub fn status(&self) -> Option<&[u8]> {
        self.0.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).nth(1)
    }
}
