//! `matches`, expressions, `select`, samples and the genome flags, against brute force.

#[path = "../common/mod.rs"]
mod common;
mod corpora;
mod expressions;
mod genomes;
mod pattern_files;
mod selections;
mod stretches;
