//! What a job is asked to do.

use super::division::Division;
use crate::block::Context;
use crate::input::{FileSet, InputOptions};
use crate::parse::choices;
use std::path::PathBuf;

/// What becomes of the ranges that are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// They are taken out of the text.
    #[default]
    Cut,
    /// The text stays, and each record gets the field `remove_ranges`: `[[start, end], …]` in bytes of UTF-8.
    Mark,
    /// Each record that has one is left out.
    Drop,
}

choices!(Mode { Cut: "cut", Mark: "mark", Drop: "drop" });

/// What a range shrinks to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Snap {
    /// Whole characters of UTF-8.
    #[default]
    Bytes,
    /// Whole words, as [`Starts::Words`](crate::Starts::Words) has them. Where cutting would join two
    /// words, the character after the first stays.
    Words,
    /// Whole lines, each with its line feed.
    Lines,
}

choices!(Snap { Bytes: "bytes", Words: "words", Lines: "lines" });

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub min_len: u64,
    pub mode: Mode,
    pub snap: Snap,
    pub min_remaining: u64,
}

/// All that the result depends on, beside the files' content.
#[derive(Clone, Debug)]
pub struct Settings {
    pub paths: Vec<PathBuf>,
    pub input: InputOptions,
    pub tests: Vec<PathBuf>,
    pub test_input: InputOptions,
    pub rules: Rules,
}

impl Settings {
    pub fn files(&self, context: &Context) -> FileSet<'_> {
        FileSet { paths: &self.paths, options: &self.input, memory: Division::of(context).listing }
    }

    pub fn test_files(&self, context: &Context) -> FileSet<'_> {
        FileSet { paths: &self.tests, options: &self.test_input, ..self.files(context) }
    }
}
