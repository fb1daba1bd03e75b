//! Sequential reading and writing over whole blocks. Start at `stream`.

pub mod bit_fields;
pub mod double_buffer;
pub mod region;
pub mod stream;
