//! Token indexes, `next` and `score`, against brute force.

mod changes;
mod characters;
#[path = "../common/mod.rs"]
mod common;
mod files;
mod oracle;
mod prediction;
mod queries;
mod tokenizer;
mod translation;
