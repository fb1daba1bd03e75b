//! The error for wrong usage, which exits with status 2.

use sbtree::ErrorKind;

pub fn usage(detail: impl Into<String>) -> sbtree::Error {
    ErrorKind::InvalidArgument { detail: detail.into() }.into()
}
