//! The settings that a build read its files with, in the form in which its index keeps them.

use super::settings::{Format, InputOptions, OnError};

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
        let single = [
            ("format", (input.format != Format::Auto).then(|| input.format.to_string())),
            ("field", input.field.clone()),
            ("id_field", input.id_field.clone()),
            ("encoding", input.encoding.map(|encoding| encoding.name().to_owned())),
            ("eos", input.eos.map(|id| id.to_string())),
            ("on_error", (input.on_error != OnError::Fail).then(|| input.on_error.to_string())),
            ("gitignore", input.obeys_gitignore.then(|| true.to_string())),
        ];
        let lists = [
            ("keep_fields", &input.kept_fields),
            ("include", &input.includes),
            ("exclude", &input.excludes),
        ];
        let single = single.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let items = lists
            .into_iter()
            .flat_map(|(name, list)| list.iter().map(move |item| (name, item.clone())));
        let settings = StoredSettings::from_iter(single.chain(items));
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

/// As flags that can be pasted into a shell.
impl std::fmt::Display for StoredSettings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let is_plain = |letter: char| letter.is_alphanumeric() || "_-./".contains(letter);
        let flags = self.pairs().map(|(name, value)| {
            let flag = format!("--{}", name.replace('_', "-"));
            match value {
                _ if name == "gitignore" => flag,
                _ if !value.is_empty() && value.chars().all(is_plain) => format!("{flag} {value}"),
                _ => format!("{flag} '{}'", value.replace('\'', r"'\''")),
            }
        });
        f.write_str(&Vec::from_iter(flags).join(" "))
    }
}
