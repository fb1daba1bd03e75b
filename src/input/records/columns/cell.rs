//! The values in a column, whatever the file's format.

use crate::error::Result;
use chrono::{DateTime, SecondsFormat};

/// What a column's values are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    /// Strings or bytes.
    Text,
    Signed,
    Unsigned,
    Float,
    Boolean,
    Date {
        per_day: i64,
    },
    Instant {
        per_second: i64,
        is_utc: bool,
    },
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

impl Sort {
    /// Gives `visit` the value whose `bits` low bits are these.
    pub fn visit_bits(self, value: u64, bits: u32, visit: Visit) -> Result<()> {
        let unused = 64 - bits;
        let signed = (value << unused) as i64 >> unused;
        let literal = match self {
            Sort::Unsigned => (value << unused >> unused).to_string(),
            Sort::Boolean => (value != 0).to_string(),
            Sort::Float if bits == 32 => format!("{:?}", f32::from_bits(value as u32)),
            Sort::Float => format!("{:?}", f64::from_bits(value)),
            Sort::Date { .. } | Sort::Instant { .. } => {
                return self.time(signed).map_or(Ok(()), |time| visit(Cell::Text(time.as_bytes())));
            }
            Sort::Signed | Sort::Text | Sort::Other => signed.to_string(),
        };
        if ["NaN", "inf", "-inf"].contains(&literal.as_str()) {
            Ok(())
        } else {
            visit(Cell::Literal(&literal))
        }
    }

    /// In the form of RFC 3339.
    fn time(self, count: i64) -> Option<String> {
        match self {
            Sort::Date { per_day } => Some(
                DateTime::from_timestamp(count.div_euclid(per_day).checked_mul(86_400)?, 0)?
                    .date_naive()
                    .to_string(),
            ),
            Sort::Instant { per_second, is_utc } => {
                let nanoseconds = count.rem_euclid(per_second) * (1_000_000_000 / per_second);
                let time =
                    DateTime::from_timestamp(count.div_euclid(per_second), nanoseconds as u32)?;
                let mut text = time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
                text.truncate(text.len() - usize::from(!is_utc));
                Some(text)
            }
            _ => None,
        }
    }
}
