//! How a value that is no string is spelt, as a name or in a kept field.

use super::cell::{Cell, Sort, Visit};
use crate::bits::from_little_endian;
use crate::error::Result;
use crate::input::peek::flaw;
use crate::text::MAX_NAME;
use chrono::{DateTime, SecondsFormat};

/// A decimal with more bytes, or more digits after its point, is none that a writer makes.
const WIDEST_DECIMAL: usize = 256;
const NANOSECONDS: i128 = 1_000_000_000;
const SECONDS_A_DAY: i128 = 86_400;

impl Sort {
    /// That of so many bytes whose meaning is not known. Their digits must fit in a name.
    pub fn of_fixed_bytes(width: usize) -> Sort {
        if width <= MAX_NAME / 2 { Sort::Digest } else { Sort::Other }
    }

    /// Turns the numbers in a value from big-endian to little-endian.
    pub fn swap(self, bytes: &mut [u8]) {
        match self {
            Sort::Text | Sort::Uuid | Sort::Digest | Sort::Other => {}
            Sort::Interval { widths: [months, days, _], .. } => {
                let (months, rest) = bytes.split_at_mut(months.into());
                let (days, time) = rest.split_at_mut(days.into());
                [months, days, time].into_iter().for_each(|part| part.reverse());
            }
            _ => bytes.reverse(),
        }
    }

    /// Gives `visit` the value of these bytes. In a number, the lowest comes first.
    pub fn visit(self, bytes: &[u8], visit: Visit) -> Result<()> {
        let text = match self {
            Sort::Text | Sort::Other => return visit(Cell::Text(bytes)),
            Sort::Signed => return visit(Cell::Literal(&signed(bytes).to_string())),
            Sort::Unsigned => return visit(Cell::Literal(&unsigned(bytes).to_string())),
            Sort::Boolean => return visit(Cell::Literal(&(unsigned(bytes) != 0).to_string())),
            Sort::Float => return float(bytes).map_or(Ok(()), |own| visit(Cell::Literal(&own))),
            Sort::Decimal { .. } if bytes.len() > WIDEST_DECIMAL => {
                return Err(flaw("a decimal is too long"));
            }
            Sort::Decimal { scale } => decimal(bytes, scale),
            Sort::Date { per_day } => {
                let count = signed(bytes);
                date(count.div_euclid(per_day.into())).unwrap_or_else(|| count.to_string())
            }
            Sort::Instant { per_second, is_utc } => {
                let count = signed(bytes);
                instant(count, per_second, is_utc).unwrap_or_else(|| count.to_string())
            }
            Sort::TimeOfDay { per_second } => {
                let count = signed(bytes);
                time_of_day(count, per_second).unwrap_or_else(|| count.to_string())
            }
            Sort::Duration { per_second } => {
                let count = signed(bytes);
                format!("{}PT{}S", sign(count < 0), seconds(count.abs(), per_second))
            }
            Sort::Interval { widths: [months, days, _], per_second } => {
                let (months, rest) = bytes.split_at(months.into());
                let (days, time) = rest.split_at(days.into());
                let [months, days, time] = [months, days, time].map(signed);
                format!("P{months}M{days}DT{}S", seconds(time, per_second))
            }
            Sort::Uuid => [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&bytes[part])).join("-"),
            Sort::Digest => hex(bytes),
        };
        visit(Cell::Text(text.as_bytes()))
    }
}

fn unsigned(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u128::from(byte))
}

fn signed(bytes: &[u8]) -> i128 {
    let start = -i128::from(is_negative(bytes));
    bytes.iter().rev().fold(start, |value, &byte| value << 8 | i128::from(byte))
}

fn is_negative(bytes: &[u8]) -> bool {
    bytes.last().is_some_and(|highest| highest & 0x80 != 0)
}

fn sign(is_negative: bool) -> &'static str {
    if is_negative { "-" } else { "" }
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

/// `None` for what JSON has no number for.
fn float(bytes: &[u8]) -> Option<String> {
    let bits = from_little_endian(bytes);
    let single = match bytes.len() {
        2 => from_half(bits as u32),
        4 => f32::from_bits(bits as u32),
        _ => {
            return f64::from_bits(bits).is_finite().then(|| format!("{:?}", f64::from_bits(bits)));
        }
    };
    single.is_finite().then(|| format!("{single:?}"))
}

/// Its 5 bits of exponent and 10 of fraction, moved to a float's, are too small by 2^112.
fn from_half(bits: u32) -> f32 {
    let moved = f32::from_bits((bits & 0x8000) << 16 | (bits & 0x7fff) << 13);
    if bits & 0x7c00 == 0x7c00 { f32::NAN } else { moved * (1u128 << 112) as f32 }
}

/// With all its digits, however many bytes it has.
fn decimal(bytes: &[u8], scale: i32) -> String {
    let is_negative = is_negative(bytes);
    // The lowest first. A negative number's magnitude is its complement plus one.
    let mut digits = vec![0];
    let mut multiply_and_add = |factor: u32, mut carry: u32| {
        for digit in &mut digits {
            carry += *digit * factor;
            (*digit, carry) = (carry % 10, carry / 10);
        }
        while carry > 0 {
            digits.push(carry % 10);
            carry /= 10;
        }
    };
    for &byte in bytes.iter().rev() {
        multiply_and_add(256, if is_negative { !byte } else { byte }.into());
    }
    multiply_and_add(1, is_negative.into());
    let digits: String = digits.iter().rev().filter_map(|&own| char::from_digit(own, 10)).collect();
    let sign = sign(is_negative);
    match usize::try_from(scale) {
        Ok(0) => format!("{sign}{digits}"),
        Ok(scale @ ..=WIDEST_DECIMAL) => {
            let padded = format!("{digits:0>width$}", width = scale + 1);
            let (whole, fraction) = padded.split_at(padded.len() - scale);
            format!("{sign}{whole}.{fraction}")
        }
        _ => format!("{sign}{digits}E{:+}", -i64::from(scale)),
    }
}

fn seconds(count: i128, per_second: i64) -> String {
    let text = decimal(&count.to_le_bytes(), per_second.ilog10() as i32);
    if per_second == 1 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}

/// `None` beyond the calendar, which ends some 262,000 years away.
fn date(days: i128) -> Option<String> {
    let start = DateTime::from_timestamp((days * SECONDS_A_DAY).try_into().ok()?, 0)?;
    Some(start.date_naive().to_string())
}

/// In the form of RFC 3339.
fn instant(count: i128, per_second: i64, is_utc: bool) -> Option<String> {
    let per_second = i128::from(per_second);
    let nanoseconds = count.rem_euclid(per_second) * (NANOSECONDS / per_second);
    let seconds = count.div_euclid(per_second).try_into().ok()?;
    let time = DateTime::from_timestamp(seconds, nanoseconds as u32)?;
    let mut text = time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
    text.truncate(text.len() - usize::from(!is_utc));
    Some(text)
}

fn time_of_day(count: i128, per_second: i64) -> Option<String> {
    Some(instant(count, per_second, false)?.strip_prefix("1970-01-01T")?.to_owned())
}
