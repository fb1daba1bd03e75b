//! Token indexes, `next` and `score`, against brute force.

mod changes;
#[path = "../common/mod.rs"]
mod common;
mod files;
mod oracle;
mod prediction;
mod queries;
mod tokenizer;
