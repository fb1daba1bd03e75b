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
//! [`Index::batch`] answers millions of patterns with shared reads, and [`SuffixArrayBuilder`]
//! writes plain suffix and LCP arrays for other programs. [`Index::walk`] visits the suffix tree,
//! on which [`Index::duplicates`] and the other analyses rest. A [`Dictionary`] is the same
//! tree over whole strings, with insertion and deletion.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

#[cfg(not(any(target_os = "linux", target_os = "android", target_os = "macos")))]
compile_error!("sbtree needs Linux: it uses open file description locks, which this system lacks");

mod analysis;
mod arrays;
mod bits;
mod block;
mod build;
mod dict;
mod error;
#[cfg(test)]
mod faults;
mod output;
mod parse;
mod query;
mod store;

mod input;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod lab;
mod limits;
mod options;
mod parallel;
mod size;
mod sort;
mod suffix;
mod text;
mod tree;

pub use analysis::{InnerNode, Mum, MumFinder, Mums, Overlap, Passage, Repeat};
pub use arrays::{SuffixArrayBuilder, Width, unbwt};
pub use block::{Phase, Transfers};
pub use build::{Estimate, IndexBuilder, MergeBuilder};
pub use dict::{Dictionary, DictionaryBuilder, DictionaryInfo, Transaction};
pub use error::{Error, ErrorKind, Result};
pub use input::{Format, InputOptions, Pattern, PatternReader};
pub use lab::{Experiment, Generated, Strategy};
pub use options::{Event, Io, Options, Transfer};
pub use output::OutputFile;
pub use query::{Answer, Batch, Located, Match, Matches, Matching, Query, Strand};
pub use size::Size;
pub use store::{BuildReport, ChangeReport, Document, Index, Info, QueryStats};
pub use suffix::Algorithm;
pub use tree::Step;
