//! Whether a text that starts as JSON does holds records, or is a file of settings or of code.
//!
//! Several objects are always records. One value is told by its fields, its name and its company.

use super::name::Name;
use crate::input::kind::{Caveat, Origin};
use crate::input::peek::{HEAD_BYTES, Peeked, Stream};
use crate::input::records::json::{Probe, probe, without_wrapping};
use crate::input::{Format, InputOptions};

/// How far the wanted field is looked for. A value that is longer still is no file of settings.
const LONGEST_LOOK: usize = 1 << 20;

/// What is known of a file beside its text.
#[derive(Clone, Copy)]
pub struct Clues<'c> {
    pub origin: Origin<'c>,
    pub is_packed: bool,
    pub is_patterns: bool,
    pub options: &'c InputOptions,
}

impl Clues<'_> {
    fn is_named_json(&self) -> bool {
        Name::of(self.origin.path).format() == Some(Format::Json)
    }

    /// Patterns may come from a pipe whose writer waits for an answer to each line.
    pub fn may_wait(&self) -> bool {
        !self.is_patterns || self.is_packed || self.is_named_json()
    }

    fn is_asked_for(&self) -> bool {
        !self.origin.is_found() && self.options.names_a_field()
    }

    /// Naming a field says that there is data, whatever code lies beside it.
    fn is_among_code(&self) -> bool {
        self.origin.is_in_source_tree && self.options.field.is_none()
    }
}

fn is_line_end(byte: &u8) -> bool {
    b"\r\n".contains(byte)
}

/// For JSON Lines whose first lines are broken.
pub fn is_mostly_lines_of_objects(head: &[u8]) -> bool {
    let lines = || head.split(is_line_end).filter(|line| !line.is_empty()).take(50);
    let is_object = |line: &&[u8]| {
        line.starts_with(b"{\"")
            && line.trim_ascii_end().ends_with(b"}")
            && line.windows(2).any(|pair| pair == b"\":")
    };
    let objects = lines().filter(is_object).count();
    objects >= 2 && 2 * objects > lines().count()
}

/// For a `.json` whose records have a comment or a code fence before or after them.
pub fn is_wrapped_records(stream: &mut Peeked<Stream>, clues: Clues) -> bool {
    let head = stream.look_at(LONGEST_LOOK);
    let inside = without_wrapping(head);
    let first = probe(inside, clues.options);
    let rest = first.end.map(|end| &inside[end..]);
    let is_wrapped = inside.len() < head.trim_ascii_start().len()
        || rest.is_some_and(|rest| !rest.trim_ascii().is_empty());
    let is_sound = match rest.map(without_wrapping) {
        Some(rest) => rest.is_empty() || probe(rest, clues.options).has_objects,
        None => first.goes_on && head.len() >= LONGEST_LOOK,
    };
    let may_be_note = clues.origin.is_found() && clues.options.field.is_none() && !first.is_array;
    is_wrapped
        && ((clues.is_asked_for() && first.has_objects)
            || (is_sound && first.has_field && !clues.is_among_code() && !may_be_note))
}

pub fn format(stream: &mut Peeked<Stream>, clues: Clues) -> Result<Format, Option<Caveat>> {
    let is_impatient = !clues.may_wait() && !clues.is_asked_for();
    stream.look(|head| {
        let first = probe(head, clues.options);
        match first.end {
            _ if head.len() >= LONGEST_LOOK => true,
            None if is_impatient && !first.has_strings => head.iter().any(is_line_end),
            None => !first.goes_on || (first.has_field && head.len() >= HEAD_BYTES),
            Some(end) if first.has_field || !first.has_objects => {
                head[end..].iter().any(is_line_end) || head.len() > end + 1
            }
            Some(end) => !head[end..].trim_ascii_start().is_empty(),
        }
    });
    let first = probe(stream.head(), clues.options);
    let (value, rest) = stream.head().split_at(first.end.unwrap_or(stream.head().len()));
    let is_one_line = !value.trim_ascii().iter().any(is_line_end);
    let is_followed_in_line =
        !rest.split(is_line_end).next().unwrap_or_default().trim_ascii().is_empty();
    let format = if is_one_line && !first.is_array && !is_followed_in_line {
        Format::Jsonl
    } else {
        Format::Json
    };

    let is_sound = first.end.is_some() || (first.goes_on && !stream.is_whole());
    let second_line =
        value.trim_ascii_start().split(is_line_end).filter(|line| !line.is_empty()).nth(1);
    let follower = if is_sound {
        rest
    } else {
        second_line.filter(|line| line.starts_with(b"{")).unwrap_or_default()
    };
    if probe(follower, clues.options).has_objects && (is_sound || !first.is_array) {
        return Ok(if is_sound { format } else { Format::Jsonl });
    }
    if !is_sound && !first.is_array && clues.may_wait() && is_mostly_lines_of_objects(value) {
        return Ok(Format::Jsonl);
    }
    let seen = Seen {
        first,
        clues,
        is_one_line,
        has_escapes: value.contains(&b'\\'),
        is_short: value.len() < HEAD_BYTES,
    };
    let has_content = seen.first.has_objects || (seen.first.has_strings && clues.is_named_json());
    match is_sound && rest.trim_ascii().is_empty() {
        _ if clues.is_asked_for() && (seen.first.has_strings || !seen.first.is_array) => Ok(format),
        _ if !has_content => Err(None),
        true if seen.is_records() => Ok(format),
        true => Err(Some(Caveat::Json)),
        false if seen.is_broken_records() => Ok(format),
        false => Err(None),
    }
}

/// A file's first value, which no other follows.
struct Seen<'s> {
    first: Probe,
    clues: Clues<'s>,
    is_one_line: bool,
    has_escapes: bool,
    is_short: bool,
}

impl Seen<'_> {
    fn is_records(&self) -> bool {
        let Probe { has_field, is_array, has_objects, goes_on, .. } = self.first;
        let Clues { origin, is_packed, .. } = self.clues;
        let reads_badly_as_text = self.has_escapes || goes_on;
        let is_lone_note = origin.has_one_json
            && self.clues.is_named_json()
            && self.clues.options.field.is_none()
            && !(is_array || reads_badly_as_text);
        if self.clues.is_among_code() || is_lone_note {
            has_field && has_objects && (is_array || is_packed || !self.is_short)
        } else if has_field || is_array {
            true
        } else if origin.is_found() {
            self.is_one_line && (reads_badly_as_text || is_packed || !self.clues.is_named_json())
        } else {
            self.is_one_line || is_packed || reads_badly_as_text
        }
    }

    /// Such a file must get its error. Any other is text that only starts as JSON does.
    fn is_broken_records(&self) -> bool {
        let Probe { has_field, goes_on: is_cut, .. } = self.first;
        let is_json = self.clues.is_named_json();
        match self.clues.origin.is_found() {
            _ if self.clues.is_among_code() => false,
            true => (is_json || self.clues.is_packed) && (has_field || is_cut),
            false => has_field || self.clues.is_packed || (is_json && (is_cut || self.has_escapes)),
        }
    }
}
