//! `clean`, and `duplicates` on many segments, against brute force.

#[path = "../common/mod.rs"]
mod common;
mod flags;
mod formats;
mod oracle;
mod ranges;
mod safety;
mod seams;
mod test_sets;
