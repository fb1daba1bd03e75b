//! A corpus in, and the same files out, without the passages that occurred before or in a test set.
//!
//! 1. The first pass over the files copies the [excerpts] of their text that can hold such a passage.
//! 2. [`windows`](crate::windows) [finds](finding) the ranges to cut there.
//! 3. The second pass [writes](writing) each file again, through an [editor].
//!
//! Each step leaves its result in the job's [folder]. So a killed job resumes, and the steps of a job in
//! shards can run on any machines that share that folder.

mod cleaner;
mod division;
mod editor;
mod excerpts;
mod finding;
mod folder;
mod job;
mod ledger;
mod parts;
mod report;
mod settings;
mod snap;
mod steps;
mod survey;
mod writing;

pub use cleaner::Cleaner;
pub use job::CleanJob;
pub use report::{CleanReport, CleanedFile, Tally};
pub use settings::{Mode, Snap};
