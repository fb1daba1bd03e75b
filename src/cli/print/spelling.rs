//! The library's messages name a setting between backticks. The command spells it as a flag.

use sbtree::settings;
use std::path::Path;

/// What messages name besides the rows of the table: arguments that have a shape of their own.
const OTHER_NAMES: [&str; 8] =
    ["against", "backoff", "ids", "min_length", "not_", "pattern_format", "regex", "within"];

/// Leaves the user's own text as it is: what is in quotes or part of a longer word, the path of a
/// file, and whatever repeats one of the command's `arguments`.
pub fn with_flags(message: &str, arguments: &[String]) -> String {
    if !message.contains('`') {
        return message.to_owned();
    }
    let mut spelled = String::new();
    let (mut rest, mut starts_word) = (message, true);
    while let Some(first) = rest.chars().next() {
        let is_repeated =
            |own: &&String| own.matches('`').count() > 1 && rest.starts_with(own.as_str());
        let kept = arguments.iter().find(is_repeated).map(String::len);
        let kept = kept.or_else(|| starts_word.then(|| quotation(rest).or_else(|| path(rest)))?);
        let len = match setting(rest).filter(|_| starts_word && kept.is_none()) {
            Some(name) => {
                spelled += &format!("--{}", name.trim_end_matches('_').replace('_', "-"));
                name.len() + 2
            }
            None => {
                let len = kept.unwrap_or(first.len_utf8());
                spelled += &rest[..len];
                len
            }
        };
        (rest, starts_word) = (&rest[len..], matches!(first, ' ' | '('));
    }
    spelled
}

/// The length of the text in single quotes at the start. An apostrophe within a word does not end it.
fn quotation(text: &str) -> Option<usize> {
    let mut ends = text.strip_prefix('\'')?.match_indices('\'').map(|(at, _)| at + 2);
    ends.find(|&end| !text[end..].starts_with(char::is_alphanumeric))
}

/// The length of the path at the start, as of a file that was found in a folder. It may have spaces,
/// so only the file system knows where it ends.
fn path(text: &str) -> Option<usize> {
    text.split(' ').next().filter(|word| word.contains('/'))?;
    let ends = text.rmatch_indices([' ', ',', ':', ')']).map(|(at, _)| at);
    std::iter::once(text.len()).chain(ends).find(|&end| Path::new(&text[..end]).exists())
}

/// The name of the setting that is the first word.
fn setting(text: &str) -> Option<&str> {
    let (name, after) = text.strip_prefix('`')?.split_once('`')?;
    let mut known = settings::all().map(|setting| setting.name).chain(OTHER_NAMES);
    let ends_word = after.is_empty() || after.starts_with([' ', ',', ')', ':', ';']);
    (ends_word && known.any(|own| own == name)).then_some(name)
}
