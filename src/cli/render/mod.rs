//! Pages and drawings: the output that is more than rows.

pub mod matches_page;
pub mod suffix_tree;
