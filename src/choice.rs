//! Enums that users choose by name.

/// Gives an enum `ALL`, `Display` and `FromStr`, from a name for each variant.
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
    };
}

pub(crate) use choices;
