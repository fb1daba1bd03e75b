//! The values in a column, whatever the file's format.

use crate::error::Result;

/// What a column's values are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    /// Strings or bytes.
    Text,
    Signed,
    Unsigned,
    Float,
    Boolean,
    /// An integer, of which so many digits follow the point.
    Decimal {
        scale: i32,
    },
    Date {
        per_day: i64,
    },
    Instant {
        per_second: i64,
        is_utc: bool,
    },
    TimeOfDay {
        per_second: i64,
    },
    #[cfg_attr(not(feature = "arrow"), allow(dead_code))]
    Duration {
        per_second: i64,
    },
    /// Months, days and a time, of which each has so many bytes.
    Interval {
        widths: [u8; 3],
        per_second: i64,
    },
    Uuid,
    /// Bytes of a fixed length, such as a hash.
    Digest,
    /// Anything that is not read.
    Other,
}

/// A value that is not null, or a piece of one.
#[derive(Clone, Copy)]
pub enum Cell<'c> {
    /// A string, or its start.
    Text(&'c [u8]),
    /// More of that string.
    #[cfg_attr(not(feature = "arrow"), allow(dead_code))]
    More(&'c [u8]),
    /// A number or a truth value, as JSON has it.
    Literal(&'c str),
}

impl<'c> Cell<'c> {
    pub fn bytes(self) -> &'c [u8] {
        match self {
            Cell::Text(bytes) | Cell::More(bytes) => bytes,
            Cell::Literal(literal) => literal.as_bytes(),
        }
    }
}

pub type Visit<'v> = &'v mut dyn FnMut(Cell) -> Result<()>;

pub trait Column {
    /// Gives `visit` the values of the next row: one at most, unless the leaf is in a list.
    fn next_row(&mut self, visit: Visit) -> Result<()>;
}
