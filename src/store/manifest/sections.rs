//! A list of sections, each a tag of four letters, a length and a body. A body holds numbers,
//! strings, or sections of its own.

use crate::bits::{push_varint, take_varint};
use std::fmt::Display;
use std::str::FromStr;

pub type Tag = &'static [u8; 4];

fn push_counted(bytes: &[u8], out: &mut Vec<u8>) {
    push_varint(bytes.len() as u64, out);
    out.extend(bytes);
}

fn take_counted<'b>(bytes: &mut &'b [u8]) -> Option<&'b [u8]> {
    let len = take_varint(bytes)?;
    bytes.split_off(..usize::try_from(len).ok()?)
}

/// Applies `take` until nothing is left.
fn take_all<'b, T>(
    mut bytes: &'b [u8],
    take: impl Fn(&mut &'b [u8]) -> Option<T>,
) -> Option<Vec<T>> {
    std::iter::from_fn(|| (!bytes.is_empty()).then(|| take(&mut bytes))).collect()
}

#[derive(Default)]
pub struct SectionWriter(pub Vec<u8>);

impl SectionWriter {
    pub fn section(&mut self, tag: Tag, body: &[u8]) {
        self.0.extend(tag);
        push_counted(body, &mut self.0);
    }

    pub fn numbers(&mut self, tag: Tag, numbers: &[u64]) {
        let mut body = Vec::new();
        numbers.iter().for_each(|&number| push_varint(number, &mut body));
        self.section(tag, &body);
    }

    pub fn name(&mut self, tag: Tag, name: impl Display) {
        self.section(tag, name.to_string().as_bytes());
    }

    pub fn strings<'s>(&mut self, tag: Tag, strings: impl Iterator<Item = &'s str>) {
        let mut body = Vec::new();
        strings.for_each(|string| push_counted(string.as_bytes(), &mut body));
        self.section(tag, &body);
    }
}

/// Each reader gives `None` for a section that is missing or malformed.
pub struct Sections<'b>(Vec<(&'b [u8], &'b [u8])>);

impl<'b> Sections<'b> {
    pub fn parse(bytes: &'b [u8]) -> Option<Sections<'b>> {
        take_all(bytes, |rest| Some((rest.split_off(..4)?, take_counted(rest)?))).map(Sections)
    }

    pub fn bodies(&self, tag: Tag) -> impl Iterator<Item = &'b [u8]> {
        self.0.iter().filter(move |(own, _)| own == tag).map(|&(_, body)| body)
    }

    pub fn body(&self, tag: Tag) -> Option<&'b [u8]> {
        self.bodies(tag).next()
    }

    pub fn list(&self, tag: Tag) -> Option<Vec<u64>> {
        take_all(self.body(tag)?, take_varint)
    }

    pub fn numbers<const N: usize>(&self, tag: Tag) -> Option<[u64; N]> {
        self.list(tag)?.try_into().ok()
    }

    pub fn name<T: FromStr>(&self, tag: Tag) -> Option<T> {
        str::from_utf8(self.body(tag)?).ok()?.parse().ok()
    }

    pub fn strings(&self, tag: Tag) -> Option<Vec<&'b str>> {
        take_all(self.body(tag)?, |rest| str::from_utf8(take_counted(rest)?).ok())
    }
}
