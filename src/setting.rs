//! What a setting is: a name, a kind of value, and a line of help.
//!
//! `group!` turns rows of settings into a struct with a typed field for each. The command fills such
//! a struct from flags and Python from keywords, and neither needs to know which rows there are.

use crate::error::{Error, Result};
use crate::size::Size;
use std::path::PathBuf;

/// What values a setting takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// On or off.
    Flag,
    /// A whole number.
    Number,
    /// A number of bytes, which may have a unit.
    Size,
    /// One byte: a number, or as text a character or two hexadecimal digits.
    Byte,
    /// Any string.
    Text,
    /// The name of a file or folder.
    Path,
    /// Any number of strings.
    List,
    /// One of a few names.
    Choice,
}

/// A value as it is given. One that is not of its setting's kind is read from its text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)] // The variants' names say what they hold.
pub enum Value {
    Flag(bool),
    Number(u64),
    Text(String),
    Path(PathBuf),
    List(Vec<String>),
}

impl Value {
    /// The items of a list, or the text of any other value.
    pub fn into_items(self) -> Vec<String> {
        match self {
            Value::Flag(is_on) => vec![is_on.to_string()],
            Value::Number(number) => vec![number.to_string()],
            Value::Text(text) => vec![text],
            Value::Path(path) => vec![path.to_string_lossy().into_owned()],
            Value::List(items) => items,
        }
    }

    fn into_text(self) -> Result<String> {
        if matches!(&self, Value::Path(path) if path.to_str().is_none()) {
            return Err(Error::invalid("it is not valid UTF-8"));
        }
        match self.into_items() {
            items if items.len() <= 1 => Ok(items.concat()),
            items => Err(Error::invalid(format!("it takes one value, not {}", items.len()))),
        }
    }

    pub(crate) fn parse<T: std::str::FromStr<Err: ToString>>(self) -> Result<T> {
        self.into_text()?.parse().map_err(|cause: T::Err| Error::invalid(cause.to_string()))
    }
}

/// A type that a setting may have.
pub trait Typed: Sized {
    /// What values it takes.
    const KIND: Kind;

    /// Fails, without naming the setting, if the value does not fit.
    fn from_value(value: Value) -> Result<Self>;
}

macro_rules! parsed_from_text {
    ($($own:ty: $kind:ident),+) => {$(
        impl Typed for $own {
            const KIND: Kind = Kind::$kind;

            fn from_value(value: Value) -> Result<$own> {
                value.parse()
            }
        }
    )+};
}

parsed_from_text!(bool: Flag, u32: Number, u64: Number, usize: Number, Size: Size, String: Text);

impl Typed for u8 {
    const KIND: Kind = Kind::Byte;

    fn from_value(value: Value) -> Result<u8> {
        let Value::Text(text) = &value else { return value.parse() };
        let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
        let is_hex = digits.len() == 2 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        match (text.as_bytes(), u8::from_str_radix(digits, 16)) {
            (&[byte], _) => Ok(byte),
            (_, Ok(byte)) if is_hex => Ok(byte),
            _ => Err(Error::invalid("it must be one ASCII character, or two hexadecimal digits")),
        }
    }
}

impl Typed for PathBuf {
    const KIND: Kind = Kind::Path;

    fn from_value(value: Value) -> Result<PathBuf> {
        if let Value::Path(path) = value { Ok(path) } else { value.parse() }
    }
}

impl Typed for Vec<String> {
    const KIND: Kind = Kind::List;

    fn from_value(value: Value) -> Result<Vec<String>> {
        match value {
            Value::List(items) => Ok(items),
            single => Ok(vec![single.into_text()?]),
        }
    }
}

/// One row of the table.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    /// As in Python, and as messages have it between backticks. The flag has dashes for its underscores.
    pub name: &'static str,
    /// What values it takes.
    pub kind: Kind,
    /// One sentence for the command's help.
    pub help: &'static str,
    /// Fails if it cannot take the value.
    pub check: fn(Value) -> Result<()>,
    /// What stands for the value in help.
    pub shown: Option<&'static str>,
    /// The letter of its short flag.
    pub short: Option<char>,
    /// The value that it has unless another is given, where one text can say that.
    pub default: Option<&'static str>,
    /// A setting that cannot be on together with it.
    pub excludes: Option<&'static str>,
    /// An argument that the command must have with it.
    pub needs: Option<&'static str>,
}

impl Setting {
    pub(crate) const fn new<T: Typed>(name: &'static str, help: &'static str) -> Setting {
        Setting {
            name,
            kind: T::KIND,
            help: help.trim_ascii_start(),
            check: |value| T::from_value(value).map(drop),
            shown: None,
            short: None,
            default: None,
            excludes: None,
            needs: None,
        }
    }
}

/// The values of some settings that are taken together. A field is `None` until it is given.
pub trait Group: Default {
    /// Its rows.
    const SETTINGS: &[Setting];

    /// Has `given` say the value of each row, and fails if one does not fit.
    fn gather(given: impl FnMut(&Setting) -> Option<Value>) -> Result<Self>;
}

pub(crate) fn typed<T: Typed>(name: &str, value: Option<Value>) -> Result<Option<T>> {
    let value = value.map(T::from_value).transpose();
    value.map_err(|cause| Error::invalid(format!("{name}: {cause}")))
}

/// Lets the `apply` of a group return its target, or a `Result` of it if a row can fail.
pub(crate) trait Applied<T> {
    fn of(target: T) -> Self;
}

impl<T> Applied<T> for T {
    fn of(target: T) -> T {
        target
    }
}

impl<T> Applied<T> for Result<T> {
    fn of(target: T) -> Result<T> {
        Ok(target)
    }
}

/// Defines a [`Group`]. After its name and the signature of its `apply`, each row has:
///
/// ```text
/// /// The help
/// name: Type, shown "NAME", default "auto" => target.with(name), stored Some(value);
/// ```
///
/// Between the type and the arrow stand any optional fields of [`Setting`]. After the arrow comes the
/// target with the value applied. `stored` is for settings that an index keeps: it reads the value
/// back from the target, and gives `None` for the default.
macro_rules! group {
    (
        $(#[doc = $about:literal])+
        $group:ident $(<$life:lifetime>)? ($target:ident: $own:ty) -> $applied:ty;
        $(
            $(#[doc = $help:literal])+
            $name:ident: $kind:ty $(, $key:ident $value:literal)* => $apply:expr $(, stored $stored:expr)?;
        )+
    ) => {
        $(#[doc = $about])+
        #[derive(Clone, Debug, Default)]
        pub struct $group {
            $(
                #[doc = concat!("The value of `", stringify!($name), "`.")]
                pub $name: Option<$kind>,
            )+
        }

        impl $group {
            /// Sets what has been given, and leaves the rest as it is.
            pub fn apply$(<$life>)?(&self, mut $target: $own) -> $applied {
                $(if let Some($name) = Clone::clone(&self.$name) {
                    $target = $apply;
                })+
                <$applied as $crate::setting::Applied<$own>>::of($target)
            }

            /// The name and the value of each row that an index keeps.
            #[allow(dead_code, unused_variables)] // Most groups have none.
            pub(crate) fn stored$(<$life>)?($target: &$own) -> Vec<(&'static str, Option<$crate::setting::Value>)> {
                vec![$($((stringify!($name), $stored),)?)+]
            }
        }

        impl $crate::setting::Group for $group {
            const SETTINGS: &[$crate::setting::Setting] = &[$($crate::setting::Setting {
                $($key: Some($value),)*
                ..$crate::setting::Setting::new::<$kind>(stringify!($name), concat!($($help),+))
            }),+];

            fn gather(
                mut given: impl FnMut(&$crate::setting::Setting) -> Option<$crate::setting::Value>,
            ) -> $crate::Result<$group> {
                let mut rows = Self::SETTINGS.iter();
                Ok($group {
                    $($name: $crate::setting::typed(stringify!($name), rows.next().and_then(&mut given))?,)+
                })
            }
        }
    };
}

pub(crate) use group;
