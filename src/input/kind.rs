//! Where a file comes from, and what it turns out to be.

use super::Format;
use super::containers::codec::Codec;
use super::containers::encoding::Encoding;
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
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.format {
            Format::Raw => f.write_str("raw bytes"),
            Format::Auto | Format::Text => f.write_str("plain text"),
            Format::Lines => f.write_str("lines"),
            Format::Parquet => f.write_str("Parquet"),
            Format::Arrow => f.write_str("Arrow"),
            Format::U16 => f.write_str("ids of 16 bits"),
            Format::U32 => f.write_str("ids of 32 bits"),
            Format::Megatron => f.write_str("Megatron's ids"),
            Format::Ids => f.write_str("lines of ids"),
            other => f.write_str(&other.to_string().to_uppercase()),
        }?;
        let caveat = match self.caveat {
            Some(Caveat::Json) => Some("JSON, with its escapes as they are"),
            Some(Caveat::Table) => Some("a table, of which --field would take one column"),
            _ => None,
        };
        let compression = self.compression.map(|codec| codec.to_string());
        let layers: Vec<_> =
            compression.as_deref().into_iter().chain(self.encoding).chain(caveat).collect();
        if layers.is_empty() { Ok(()) } else { write!(f, " ({})", layers.join(", ")) }
    }
}
