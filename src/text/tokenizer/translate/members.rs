//! Where the members of a JSON object lie, found without holding their values.

use serde::de::{DeserializeOwned, IgnoredAny};
use std::ops::Range;

pub struct Member {
    pub key: String,
    /// That of its key.
    pub start: usize,
    pub value: Range<usize>,
}

/// Those of the object at `start`, or `None` if there is no valid one with any.
pub fn members(json: &[u8], start: usize) -> Option<Vec<Member>> {
    let after = |at: usize, sign: &[u8]| {
        let rest = json[at..].trim_ascii_start().strip_prefix(sign)?;
        Some(json.len() - rest.trim_ascii_start().len())
    };
    let mut start = after(after(start, "\u{feff}".as_bytes()).unwrap_or(start), b"{")?;
    let mut members = Vec::new();
    loop {
        let (key, key_end) = value_at(json, start)?;
        let value_start = after(key_end, b":")?;
        let (IgnoredAny, end) = value_at(json, value_start)?;
        members.push(Member { key, start, value: value_start..end });
        match after(end, b",") {
            Some(next) => start = next,
            None => return after(end, b"}").map(|_| members),
        }
    }
}

/// The value that starts at `start`, and its end.
fn value_at<T: DeserializeOwned>(json: &[u8], start: usize) -> Option<(T, usize)> {
    let mut values = serde_json::Deserializer::from_slice(&json[start..]).into_iter();
    Some((values.next()?.ok()?, start + values.byte_offset()))
}
