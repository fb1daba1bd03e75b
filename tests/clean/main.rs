//! `clean`, and `duplicates` on many segments, against brute force.

#[path = "../common/mod.rs"]
mod common;
mod formats;
mod oracle;
mod ranges;
mod safety;
