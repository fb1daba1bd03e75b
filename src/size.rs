//! Byte counts as people write them.

use crate::error::Error;
use std::fmt;
use std::str::FromStr;

const UNITS: [&str; 6] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

/// A number of bytes that parses from and prints as `512`, `4K`, `64MB` or `1.5GiB`.
/// Every unit is binary, and case does not matter.
///
/// ```
/// let size: sbtree::Size = "1.5k".parse()?;
/// assert_eq!(size.0, 1536);
/// assert_eq!(size.to_string(), "1.5 KiB");
/// # Ok::<(), sbtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Size, Error> {
        let lower = text.trim().to_ascii_lowercase();
        let digits = lower.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(lower.len());
        let (number, unit) = lower.split_at(digits);
        let power = UNITS.iter().position(|name| {
            let name = name.to_ascii_lowercase();
            let letter = name.trim_end_matches(['i', 'b']);
            [&name, letter, &format!("{letter}b")].contains(&unit.trim())
        });
        match (number.parse::<f64>(), power) {
            (Ok(number), Some(power)) if number * 1024f64.powi(power as i32) < 2f64.powi(62) => {
                Ok(Size((number * 1024f64.powi(power as i32)) as u64))
            }
            _ => Err(Error::invalid(format!("'{text}' is not a size such as 512, 4K or 1.5GiB"))),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.max(1).ilog2() as usize / 10).min(UNITS.len() - 1);
        let number = format!("{:.1}", self.0 as f64 / 1024f64.powi(power as i32));
        write!(f, "{} {}", number.trim_end_matches(".0"), UNITS[power])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parses_every_spelling_and_rejects_the_rest() {
        let good = [("512", 512), ("512b", 512), ("4K", 4096), ("4KiB", 4096), ("64mb", 64 << 20)];
        for (text, bytes) in good.into_iter().chain([("1.5GiB", 3 << 29), ("2 T", 2 << 40)]) {
            assert_eq!(text.parse::<Size>().unwrap(), Size(bytes), "{text}");
        }
        for text in ["", "K", "-1", "4X", "1..2M", "4ib", "99999999P"] {
            assert!(text.parse::<Size>().is_err(), "{text}");
        }
    }
}
