//! External sorting of records with a key of fixed length, which sorts as a string of bytes.
//!
//! - [`radix_sort`] orders what fits in memory, and [`RunWriter`] writes it as a front-coded run.
//! - [`Merge`] joins runs through a loser tree, in as many passes as its memory needs.
//! - [`Sorter`] puts the two together: push records, then pull them in order.
//! - [`StringSorter`] takes keys of any length.
//! - [`Buckets`] only brings near keys together.
//! - [`Permuter`] is the cheaper way where the keys are distinct small integers.

mod buckets;
mod fat_pivot;
mod item;
mod lanes;
mod lookup;
mod merge;
mod permute;
mod radix;
mod run;
mod sorter;
mod strings;

pub use buckets::{Buckets, BucketsInput, Widths};
pub use item::Item;
pub use lookup::{Ask, look_up};
pub use merge::{Merge, TieBreak};
pub use permute::{Permuted, Permuter, PermuterInput};
pub use radix::{Keys, radix_sort};
pub use run::{LastBytes, MAX_KEY, Record, RunWriter, Shape, WindowedKey};
pub use sorter::{Sorted, Sorter};
pub use strings::{STRING_SLACK, StringSorter, Strings, sort_strings};
