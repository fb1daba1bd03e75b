//! The settings that a build read its files with, in the form in which its index keeps them.

use super::settings::InputOptions;
use super::table::{input_settings, stored};
use crate::setting::{Kind, Value};

/// More would slow every opening of the index. Only thousands of globs come near it.
const MOST_BYTES: usize = 256 << 10;

/// The name and the value of each setting that is not the default. A list has a pair for each item.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StoredSettings(Vec<(String, String)>);

impl<N: Into<String>, V: Into<String>> FromIterator<(N, V)> for StoredSettings {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(pairs: I) -> StoredSettings {
        StoredSettings(pairs.into_iter().map(|(name, value)| (name.into(), value.into())).collect())
    }
}

impl StoredSettings {
    /// `None` if they are too large to keep.
    pub fn of(input: &InputOptions) -> Option<StoredSettings> {
        let mut values = Vec::from_iter(stored(input));
        values.sort_by_key(|(_, value)| matches!(value, Value::List(_)));
        let pairs = values
            .into_iter()
            .flat_map(|(name, value)| value.into_items().into_iter().map(move |item| (name, item)));
        let settings = StoredSettings::from_iter(pairs);
        let bytes: usize = settings.pairs().map(|(name, value)| name.len() + value.len()).sum();
        (bytes <= MOST_BYTES).then_some(settings)
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Those that `other` lacks. To name a field that is read anyway makes no difference.
    pub fn beyond(&self, other: &StoredSettings) -> StoredSettings {
        let defaults = [("field", "text"), ("id_field", "id")];
        let shared = std::collections::HashSet::<_>::from_iter(other.pairs().chain(defaults));
        self.pairs().filter(|pair| !shared.contains(pair)).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Text for a setting that only a later version knows.
fn kind_of(name: &str) -> Kind {
    input_settings().find(|own| own.name == name).map_or(Kind::Text, |own| own.kind)
}

/// The pairs of [`Info::input`](crate::Info::input), with one value of its own kind for each setting.
pub fn typed_input(pairs: Vec<(String, String)>) -> Vec<(String, Value)> {
    let mut values: Vec<(String, Value)> = Vec::new();
    for (name, text) in pairs {
        if let Some((_, Value::List(items))) = values.iter_mut().find(|(own, _)| *own == name) {
            items.push(text);
            continue;
        }
        let value = match kind_of(&name) {
            Kind::Flag => text.parse().ok().map(Value::Flag),
            Kind::Number => text.parse().ok().map(Value::Number),
            Kind::List => Some(Value::List(vec![text.clone()])),
            _ => None,
        };
        values.push((name, value.unwrap_or(Value::Text(text))));
    }
    values
}

/// Once the command has spelled the names as flags, this can be pasted into a shell.
impl std::fmt::Display for StoredSettings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let is_plain = |letter: char| letter.is_alphanumeric() || "_-./".contains(letter);
        let flags = self.pairs().map(|(name, value)| {
            let flag = format!("`{name}`");
            match value {
                _ if kind_of(name) == Kind::Flag => flag,
                _ if !value.is_empty() && value.chars().all(is_plain) => format!("{flag} {value}"),
                _ => format!("{flag} '{}'", value.replace('\'', r"'\''")),
            }
        });
        f.write_str(&Vec::from_iter(flags).join(" "))
    }
}
