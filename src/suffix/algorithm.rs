//! The choice of construction algorithm.

use crate::error::{Error, Result};
use std::str::FromStr;

/// How suffixes are sorted. Every algorithm gives the same result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The fastest: in memory where the arrays fit in M, else the best difference cover.
    #[default]
    Auto,
    /// External DC3, even for a text that would fit in M.
    Dc3,
    /// The difference cover of period 7.
    Dc7,
    /// The difference cover of period 13.
    Dc13,
    /// The difference cover of period 21.
    Dc21,
    /// The difference cover of period 31.
    Dc31,
}

const NAMES: [(&str, Algorithm); 6] = [
    ("auto", Algorithm::Auto),
    ("dc3", Algorithm::Dc3),
    ("dc7", Algorithm::Dc7),
    ("dc13", Algorithm::Dc13),
    ("dc21", Algorithm::Dc21),
    ("dc31", Algorithm::Dc31),
];

impl Algorithm {
    /// The period of the difference cover, or `None` to sort in memory.
    pub(super) fn period(self, fits_in_memory: bool) -> Option<usize> {
        match self {
            Algorithm::Auto if fits_in_memory => None,
            Algorithm::Dc3 => Some(3),
            Algorithm::Dc7 => Some(7),
            Algorithm::Dc13 => Some(13),
            Algorithm::Dc21 | Algorithm::Auto => Some(21),
            Algorithm::Dc31 => Some(31),
        }
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Algorithm> {
        let found = NAMES.iter().find(|(known, _)| *known == name).map(|&(_, algorithm)| algorithm);
        found.ok_or_else(|| {
            Error::invalid(format!(
                "'{name}' is not one of {}",
                NAMES.map(|(known, _)| known).join(", ")
            ))
        })
    }
}
