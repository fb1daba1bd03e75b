//! Values as users type them: enums by name, and sizes.

use crate::error::Error;
use crate::size::{Size, UNITS};
use std::str::FromStr;

/// Gives an enum `ALL`, `Display` and `FromStr`, from a name for each variant, and lets a setting take it.
macro_rules! choices {
    ($kind:ident { $($variant:ident: $name:literal),+ $(,)? }) => {
        impl $kind {
            pub(crate) const ALL: &[$kind] = &[$($kind::$variant),+];
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    $($kind::$variant => $name),+
                })
            }
        }

        impl std::str::FromStr for $kind {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<$kind> {
                let found = $kind::ALL.iter().find(|choice| choice.to_string().eq_ignore_ascii_case(name));
                let unknown = || $crate::Error::invalid(format!("'{name}' is not one of {}", [$($name),+].join(", ")));
                found.copied().ok_or_else(unknown)
            }
        }

        impl $crate::setting::Typed for $kind {
            const KIND: $crate::setting::Kind = $crate::setting::Kind::Choice;

            fn from_value(value: $crate::setting::Value) -> $crate::Result<$kind> {
                value.parse()
            }
        }
    };
}

pub(crate) use choices;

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
