//! How queries get the blocks of an index. Start at `session`.

pub mod cache;
pub mod round;
pub mod session;
