//! The members of tar and zip archives. A member's name is only ever a name: nothing is written under it.

mod tar;
mod zip;

pub use self::tar::{is_tar, read_tar};
pub use self::zip::read_zip;

use crate::error::Result;
use crate::input::peek::{Stream, flaw};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const LONGEST_NAME: usize = 4096;

pub enum Content<'c> {
    File(Stream<'c>),
    /// With the reason.
    NoFile(&'static str),
    Unreadable(String),
}

pub type Visit<'v> = &'v mut dyn FnMut(&Path, Content) -> Result<()>;

/// Without the `/` or `./` in front.
fn member_name(mut name: &[u8]) -> Result<&Path> {
    if name.len() > LONGEST_NAME {
        return Err(flaw(format!(
            "a member's name is longer than the limit of {LONGEST_NAME} bytes"
        )));
    }
    while let Some(rest) = name.strip_prefix(b"/").or(name.strip_prefix(b"./")) {
        name = rest;
    }
    Ok(OsStr::from_bytes(name).as_ref())
}
