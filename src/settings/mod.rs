//! The one table of settings, from which the command makes its flags and Python its keywords.
//!
//! It is public only for those two, and may change in any release. A program calls the methods that
//! the rows call. Messages name a setting between backticks, as in `` `id_field` ``.

mod table;

pub use crate::input::{Cutting, Fields, Keeping, Reading, typed_input};
pub use crate::setting::{Group, Kind, Setting, Typed, Value};
pub use table::{
    Caching, Cleaning, Indexing, MumRules, Replacing, Resources, SearchRules, StretchRules,
    TestSet, all,
};
