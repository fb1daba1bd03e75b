//! Byte counts as people write them.

use std::fmt;

pub(crate) const UNITS: [&str; 6] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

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

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.max(1).ilog2() as usize / 10).min(UNITS.len() - 1);
        let number = format!("{:.1}", self.0 as f64 / 1024f64.powi(power as i32));
        write!(f, "{} {}", number.trim_end_matches(".0"), UNITS[power])
    }
}
