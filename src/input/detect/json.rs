//! Whether a text that starts as JSON does holds records, or is a file of settings or of code.
//!
//! Several objects are always records. One value is told by its fields, its name and its company.

use super::name::Name;
use crate::input::kind::{Caveat, Origin};
use crate::input::peek::{HEAD_BYTES, Peeked, Stream};
use crate::input::records::json::{Probe, probe};
use crate::input::{Format, InputOptions};

/// How far the wanted field is looked for. A value that is longer still is no file of settings.
const LONGEST_LOOK: usize = 1 << 20;

fn is_line_end(byte: &u8) -> bool {
    b"\r\n".contains(byte)
}

pub fn format(
    stream: &mut Peeked<Stream>,
    origin: Origin,
    is_packed: bool,
    options: &InputOptions,
) -> Result<Format, Option<Caveat>> {
    let is_named_json = Name::of(origin.path).format() == Some(Format::Json);
    // Anything else may be a pipe whose writer waits for an answer to each line.
    let may_wait = origin.is_found() || is_packed || is_named_json;
    stream.look_at(if may_wait { HEAD_BYTES } else { 1 });
    stream.look(|head| {
        let first = probe(head, options);
        match first.end {
            _ if head.len() >= LONGEST_LOOK => true,
            None => !first.goes_on || (first.has_field && head.len() >= HEAD_BYTES),
            Some(end) if first.has_field || !first.has_objects => {
                head[end..].iter().any(is_line_end) || head.len() > end + 1
            }
            Some(end) => !head[end..].trim_ascii_start().is_empty(),
        }
    });
    let first = probe(stream.head(), options);
    let (value, rest) = stream.head().split_at(first.end.unwrap_or(stream.head().len()));
    let seen = Seen {
        is_one_line: !value.trim_ascii().iter().any(is_line_end),
        has_escapes: value.contains(&b'\\'),
        is_short: first.end.is_some() && value.len() < HEAD_BYTES,
        is_named_json,
        first,
    };
    let first = &seen.first;
    let is_followed_in_line =
        !rest.split(is_line_end).next().unwrap_or_default().trim_ascii().is_empty();
    let format = if seen.is_one_line && !first.is_array && !is_followed_in_line {
        Format::Jsonl
    } else {
        Format::Json
    };
    let is_asked_for = !origin.is_found() && options.names_a_field();

    let is_sound = first.end.is_some() || (first.goes_on && !stream.is_whole());
    let second_line =
        value.trim_ascii_start().split(is_line_end).filter(|line| !line.is_empty()).nth(1);
    let follower = if is_sound {
        rest
    } else {
        second_line.filter(|line| line.starts_with(b"{")).unwrap_or_default()
    };
    let is_one_of_many = probe(follower, options).has_objects && (is_sound || !first.is_array);
    if is_one_of_many {
        return Ok(if is_sound { format } else { Format::Jsonl });
    }
    if !is_sound || !rest.trim_ascii().is_empty() {
        // Broken JSON gets its error, if it was meant to be records.
        let is_meant = is_packed
            || (first.has_field
                && !origin.is_in_source_tree
                && (!origin.is_found() || is_named_json))
            || (is_named_json && seen.has_escapes && !origin.is_found());
        return if (first.has_objects && is_meant) || (is_asked_for && !first.is_array) {
            Ok(format)
        } else {
            Err(None)
        };
    }
    match first.has_objects || (first.has_strings && is_named_json) || is_asked_for {
        false => Err(None),
        true if is_packed || is_asked_for || seen.is_records(origin, options) => Ok(format),
        true => Err(Some(Caveat::Json)),
    }
}

/// A file's only value.
struct Seen {
    first: Probe,
    is_one_line: bool,
    has_escapes: bool,
    is_short: bool,
    is_named_json: bool,
}

impl Seen {
    fn is_records(&self, origin: Origin, options: &InputOptions) -> bool {
        let Probe { has_field, is_array, goes_on, .. } = self.first;
        if origin.is_in_source_tree {
            return has_field && (options.field.is_some() || !self.is_short);
        }
        let reads_badly_as_text = self.has_escapes || goes_on;
        has_field
            || is_array
            || match origin.is_found() {
                true => self.is_one_line && (reads_badly_as_text || !self.is_named_json),
                false => self.is_one_line || reads_badly_as_text,
            }
    }
}
