//! Index text far larger than RAM, and answer substring queries from disk.
//!
//! An [`IndexBuilder`] sorts all suffixes of a set of documents within a memory cap M, and loads
//! them into a String B-tree. An [`Index`] then counts a pattern's matches in a few reads of B
//! bytes, however many they are, and lists them. Every transfer is counted.
//!
//! ```
//! use sbtree::{Index, IndexBuilder, Options};
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("index");
//!
//! let options = Options::new().memory(1 << 20);
//! IndexBuilder::new(&path)
//!     .options(options.clone())
//!     .documents([("fruit", "banana"), ("scarf", "bandana")])
//!     .build()?;
//!
//! let index = Index::open_with(&path, options)?;
//! let answer = index.search("ana")?;
//! assert_eq!((answer.count(), answer.reads()), (3, 2));
//!
//! let last = answer.matches().last().unwrap()?;
//! assert_eq!((last.document.name(), last.offset), (&b"scarf"[..], 4));
//! # Ok::<(), sbtree::Error>(())
//! ```
//!
//! # Where to look
//!
//! | to | start at | with |
//! | --- | --- | --- |
//! | build an index | [`IndexBuilder`] | [`InputOptions`], [`Algorithm`], [`BuildReport`] |
//! | search it | [`Index`] | [`Answer`], [`Match`], [`Matching`], [`Document`] |
//! | search by expression, or for documents | [`Index::regex`], [`Index::select`] | [`RegexSearch`], [`Selection`] |
//! | find where a text came from | [`Index::maximal_matches`] | [`MatchOptions`], [`Stretches`] |
//! | answer millions of patterns with shared reads | [`Index::batch`] | [`Query`], [`PatternReader`] |
//! | index tokens, and use it as a language model | [`IndexBuilder::tokenizer`], [`Index::next`], [`Index::score`] | [`Ids`], [`Continuations`], [`Score`] |
//! | change it | [`IndexBuilder::add`], [`Index::remove`] | [`MergeBuilder`], [`Index::compact`] |
//! | set memory, threads and progress | [`Options`] | [`Size`], [`Event`] |
//! | give one call a deadline, a stop and counters of its own | [`Index::job`] | [`JobOptions`] |
//! | handle a failure | [`Error`] | [`ErrorKind`] |
//! | write a corpus again without repeats or test data | [`Cleaner`] | [`Mode`], [`Snap`], [`CleanReport`] |
//! | find repeats and shared passages | [`Index::duplicates`], [`Index::overlap`] | [`Index::maximal_repeats`], [`MumFinder`] |
//! | visit the suffix tree | [`Index::walk`] | [`Index::walk_until`], [`InnerNode`] |
//! | keep a set of whole strings, and change it in place | [`Dictionary`] | [`DictionaryBuilder`], [`Transaction`] |
//! | write plain suffix and LCP arrays for other programs | [`SuffixArrayBuilder`] | [`Width`], [`unbwt`] |
//! | measure transfers beside the theory | [`experiments`] | |
//!
//! # Features
//!
//! All five are on by default. `cli` builds the `sbtree` command, and the library is the same without
//! it. `parquet` and `arrow` read those formats; without its feature, such a file is refused by name.
//! `tokenizer` turns text into ids and back; indexes of ids work without it. `lab` draws the plots of an
//! [`Experiment`]; without it, each plot's file holds a table of its numbers. `cli` turns `lab` on.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]
// What only the command needs belongs to its feature.
#![cfg_attr(not(any(feature = "cli", test)), warn(unused_crate_dependencies))]

mod analysis;
mod arrays;
mod bits;
mod block;
mod build;
mod clean;
mod dict;
mod error;
pub mod escape;
#[cfg(test)]
mod faults;
mod input;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod lab;
mod limits;
mod options;
mod output;
mod panics;
mod parallel;
mod parse;
mod query;
mod setting;
#[doc(hidden)]
pub mod settings;
mod size;
mod sort;
mod store;
mod suffix;
mod sys;
mod text;
mod tree;
mod windows;

pub use analysis::*;
pub use arrays::{SuffixArrayBuilder, Width, unbwt};
pub use block::{Phase, Transfers};
pub use build::{Estimate, IndexBuilder, MergeBuilder};
pub use clean::{CleanJob, CleanReport, CleanedFile, Cleaner, Mode, Snap, Tally};
pub use dict::{Dictionary, DictionaryBuilder, DictionaryInfo, Transaction};
pub use error::{Error, ErrorKind, Result};
pub use input::{Format, InputOptions, OnError, Pattern, PatternReader};
pub use options::{Event, Io, JobOptions, Options, Transfer};
pub use output::OutputFile;
pub use query::*;
pub use size::Size;
pub use store::{BuildReport, ChangeReport, Document, Ids, Index, Info, QueryStats};
pub use suffix::Algorithm;
pub use text::{Normalization, Starts};

// Rustdoc would list these first of all, so it shows them only in their module.
#[doc(hidden)]
pub use experiments::{Experiment, Generated, Step, Strategy};

/// What the command and the Python package do to their own process. No promise covers it.
#[doc(hidden)]
pub mod process {
    pub use crate::panics::will_catch_panic;
    pub use crate::sys::{allow_many_open_files, host, ignore_file_size_signal, on_fork_in_child};
}

/// Measurements of block transfers, and the other ways to search that they compare.
///
/// Building and searching need none of this.
pub mod experiments {
    pub use crate::lab::{Experiment, Generated, Strategy};
    pub use crate::tree::Step;
}
