//! Text that is tokenised already: flat files of ids, Megatron's pairs of files, and decimal lines.

mod decimal;
mod flat;
mod header;
mod megatron;
mod stream;

pub use decimal::{parse_ids, read_decimal};
pub use flat::read_flat;
pub use megatron::{megatron_alphabet, read_megatron};
