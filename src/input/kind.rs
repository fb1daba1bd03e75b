//! Where a file comes from, and what it turns out to be.

use super::Format;
use super::containers::codec::Codec;
use super::containers::encoding::Encoding;
use super::settings::Role;
use std::fmt;
use std::path::Path;

#[derive(Clone, Copy)]
pub struct Origin<'o> {
    /// What its documents and errors call it.
    pub path: &'o Path,
    /// Its place in the folder or archive that the user named. Empty for what was named itself.
    pub below_root: &'o Path,
    pub is_in_source_tree: bool,
    /// Whether its folder has other files, and only one named as JSON.
    pub has_one_json: bool,
    /// The archives around it.
    pub depth: usize,
}

impl<'o> Origin<'o> {
    pub fn named(path: &'o Path) -> Origin<'o> {
        Origin {
            path,
            below_root: Path::new(""),
            is_in_source_tree: false,
            has_one_json: false,
            depth: 0,
        }
    }

    /// A file that was only found is more likely to be something other than a corpus.
    pub fn is_found(&self) -> bool {
        !self.below_root.as_os_str().is_empty()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kind {
    pub format: Format,
    pub compression: Option<Codec>,
    pub encoding: Option<&'static str>,
    pub caveat: Option<Caveat>,
}

/// What a file that is taken whole has been seen to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Caveat {
    /// Its bytes are not its text. With the name of its kind.
    Opaque(&'static str),
    Json,
    Table,
}

impl Kind {
    pub fn is_sequence(self) -> bool {
        matches!(self.format, Format::Fasta | Format::Fastq)
    }

    /// Whether it is decoded as was `asked`. A byte-order mark may still have chosen the order of the bytes.
    pub fn obeys(self, asked: Encoding) -> bool {
        let without_order = |name: &'static str| name.trim_end_matches("LE").trim_end_matches("BE");
        match self.format {
            Format::Warc => true,
            Format::Parquet | Format::Arrow => false,
            _ => without_order(self.encoding.unwrap_or("UTF-8")) == without_order(asked.name()),
        }
    }

    pub fn opaque(self) -> Option<&'static str> {
        if let Some(Caveat::Opaque(name)) = self.caveat { Some(name) } else { None }
    }

    /// In words, for a file that is read in this role.
    pub(super) fn described(self, role: Role) -> String {
        let name = match self.format {
            Format::Raw => "raw bytes",
            Format::Auto | Format::Text => "plain text",
            Format::Lines => "lines",
            Format::Parquet => "Parquet",
            Format::Arrow => "Arrow",
            Format::U16 => "ids of 16 bits",
            Format::U32 => "ids of 32 bits",
            Format::Megatron => "Megatron's ids",
            Format::Ids => "lines of ids",
            other => &other.to_string().to_uppercase(),
        };
        let table = format!("a table, of which {} would take one column", role.setting("field"));
        let caveat = match self.caveat {
            Some(Caveat::Json) => Some("JSON, with its escapes as they are"),
            Some(Caveat::Table) => Some(table.as_str()),
            _ => None,
        };
        let compression = self.compression.map(|codec| codec.to_string());
        let layers: Vec<_> =
            compression.as_deref().into_iter().chain(self.encoding).chain(caveat).collect();
        if layers.is_empty() { name.to_owned() } else { format!("{name} ({})", layers.join(", ")) }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.described(Role::Corpus))
    }
}
