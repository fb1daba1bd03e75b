//! Opening a file: taking off its compression and its encoding, and finding what is left.

use super::containers::ahead::Ahead;
use super::containers::codec::Codec;
use super::containers::decode::{Decoded, decode};
use super::containers::unpack::{Unpacked, Unpacking};
use super::detect::{self, Binary, Clues, Name};
use super::kind::{Caveat, Kind, Origin};
use super::peek::{Peeked, Stream, flaw, is_text, unwrapped};
use super::seekable::{Bytes, Room, Seekable};
use super::{Format, InputOptions, OnError};
use crate::error::Result;
use std::io::{self, Read};

const MOST_COMPRESSIONS: usize = 3;
/// A shorter file is unpacked before a thread would pay.
const LEAST_FOR_THREADS: u64 = 256 << 10;
/// With less, the window of `xz -6` leaves no room for what a thread has read ahead.
const LEAST_MEMORY_FOR_THREADS: u64 = 11 << 20;
const LEAD_BYTES: usize = 512 << 10;
const LONGEST_BLOCK: u64 = 4 << 20;
/// A tar header, and so all magic numbers.
const MAGIC_BYTES: usize = 512;

/// How to open files.
#[derive(Clone, Copy)]
pub struct Opener<'o> {
    pub options: &'o InputOptions,
    /// The format of a file that has no other.
    pub fallback: Format,
    pub room: Room<'o>,
    pub threads: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Archive {
    Tar,
    Zip,
}

impl std::fmt::Display for Archive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if *self == Archive::Tar { "tar" } else { "zip" })
    }
}

pub struct Opened<'a> {
    pub kind: Kind,
    pub archive: Option<Archive>,
    pub stream: Peeked<Stream<'a>>,
    /// The same bytes, if they lie in a file as they are.
    pub file: Option<Seekable>,
    pub unpacking: Unpacking,
    /// Whether a byte-order mark has been taken off.
    pub has_mark: bool,
}

impl Opener<'_> {
    /// Its errors lack the file's name.
    pub fn open<'a>(self, origin: Origin, bytes: Bytes<'a>) -> Result<Opened<'a>> {
        let (file, stream) = match bytes {
            Bytes::Seekable(file) => (Some(file.clone()), Box::new(file) as Stream),
            Bytes::Stream(stream) => (None, stream),
        };
        let is_short = file.as_ref().is_some_and(|file| file.len() < LEAST_FOR_THREADS);
        let opened = Opened {
            kind: Kind {
                format: self.options.format,
                compression: None,
                encoding: None,
                caveat: None,
            },
            archive: None,
            has_mark: false,
            stream: Peeked::new(stream),
            file,
            unpacking: Unpacking {
                allowance: self.room.allowance.clone(),
                threads: if is_short || self.room.allowance.free() < LEAST_MEMORY_FOR_THREADS {
                    1
                } else {
                    self.threads
                },
                is_lenient: self.options.on_error == OnError::Skip,
                remark: Default::default(),
            },
        };
        if opened.kind.format == Format::Raw {
            return Ok(opened);
        }
        let name = Name::of(origin.path);
        if opened.kind.format.is_binary_ids() {
            return opened.of_ids(&name);
        }
        let opened = opened.unpacked()?;
        // A magic number is a fair thing to search for.
        let is_pattern = self.is_for_patterns() && is_text(opened.stream.head());
        let binary = detect::binary(opened.stream.head(), &name)
            .filter(|own| !(is_pattern && matches!(own, Binary::Foreign(..))));
        if let Some(broken) = opened.broken_promise(origin, &name, binary) {
            match opened.kind.format {
                Format::Text => {
                    drop(opened.unpacking.remark.set(format!("is taken as text, though {broken}")))
                }
                _ => {
                    // A damaged block is unpacked before its checksum fails, and that is the better reason.
                    io::copy(&mut opened.stream.take(LONGEST_BLOCK), &mut io::sink())
                        .map_err(unwrapped)?;
                    return Err(flaw(broken));
                }
            }
        }
        match binary {
            Some(binary) => opened.into_binary(binary, origin),
            None => Ok(self.open_text(opened, origin, &name)),
        }
    }

    /// Whether a file that was found is not to be read. Any bytes would pass for ids.
    pub fn passes_over(&self, origin: Origin) -> bool {
        self.options.format.is_binary_ids()
            && origin.is_found()
            && self.options.includes.is_empty()
            && !Name::of(origin.path).may_have_ids()
    }

    fn is_for_patterns(&self) -> bool {
        self.fallback == Format::Lines
    }

    fn open_text<'a>(self, mut opened: Opened<'a>, origin: Origin, name: &Name) -> Opened<'a> {
        let kind = &mut opened.kind;
        if kind.format == Format::Auto && detect::is_lfs_pointer(opened.stream.head()) {
            (kind.format, kind.caveat) = (Format::Text, Some(Caveat::Opaque("Git LFS pointer")));
        }
        // An old stream has no magic number.
        if kind.format == Format::Auto && name.format() == Some(Format::Arrow) {
            kind.format = Format::Arrow;
        }
        if matches!(kind.format, Format::Parquet | Format::Arrow | Format::Warc) {
            return opened;
        }
        Decoded { stream: opened.stream, encoding: kind.encoding, has_mark: opened.has_mark } =
            decode(opened.stream, self.options.encoding);
        opened.file = opened.file.filter(|_| kind.encoding.is_none());
        if kind.format == Format::Auto {
            let is_packed = kind.compression.is_some();
            let clues = Clues {
                origin,
                is_packed,
                is_patterns: self.is_for_patterns(),
                options: self.options,
            };
            let found = detect::text_format(&mut opened.stream, clues);
            (kind.format, kind.caveat) = (found.unwrap_or(self.fallback), found.err().flatten());
        }
        opened
    }
}

impl<'a> Opened<'a> {
    fn unpacked(mut self) -> Result<Opened<'a>> {
        for _ in 0..=MOST_COMPRESSIONS {
            let Some(codec) = self.codec() else { return Ok(self) };
            self = self.unpacked_once(codec)?;
        }
        Err(flaw(format!(
            "it is compressed more often than the limit of {MOST_COMPRESSIONS} times"
        )))
    }

    fn codec(&mut self) -> Option<Codec> {
        Codec::of(self.stream.look(|head| head.len() >= MAGIC_BYTES || head.contains(&b'\n')))
    }

    fn unpacked_once(mut self, codec: Codec) -> Result<Opened<'a>> {
        let how = self.unpacking.clone();
        self.kind.compression.get_or_insert(codec);
        self.stream = Peeked::new(match self.file.take().filter(|_| how.threads > 1) {
            Some(file) => {
                let unpacked = Unpacked::new(Peeked::new(file), codec, how);
                Box::new(Ahead::start(unpacked, LEAD_BYTES).map_err(unwrapped)?) as Stream
            }
            None => Box::new(Unpacked::new(self.stream, codec, how)),
        });
        Ok(self)
    }

    /// Ids can spell any magic number, so the name alone says whether they are compressed.
    fn of_ids(mut self, name: &Name) -> Result<Opened<'a>> {
        if name.is_archive() || name.ending == "npz" {
            return Err(flaw("ids are not read from an archive: unpack it first"));
        }
        if name.accompanies_ids() {
            return Err(flaw("it only accompanies a file of ids: name that, or their folder"));
        }
        if detect::is_lfs_pointer(self.stream.look_at(MAGIC_BYTES)) {
            return Err(flaw("it is a Git LFS pointer: 'git lfs pull' fetches the file"));
        }
        match (name.compression, self.codec()) {
            (None, _) => Ok(self),
            (Some(_), Some(codec)) => self.unpacked_once(codec),
            (Some(codec), None) => {
                Err(flaw(format!("it should be {codec}, but does not start so")))
            }
        }
    }

    /// What is wrong, if the file is not what its name, or the format that was asked for, says.
    fn broken_promise(
        &self,
        origin: Origin,
        name: &Name,
        binary: Option<Binary>,
    ) -> Option<String> {
        let head = self.stream.head();
        let is_pointer = detect::is_lfs_pointer(head);
        let format = Some(self.kind.format)
            .filter(|&format| format != Format::Auto && format != Format::Text);
        let promise = match (name.compression, format.or(name.format())) {
            _ if binary.is_some_and(Binary::is_named_freely) => return None,
            (Some(codec), _) if self.kind.compression.is_none() => codec.to_string(),
            _ if binary.is_some() => return None,
            // An archive without members is nothing but zeros.
            _ if name.is_archive() && (head.is_empty() || head.iter().any(|&byte| byte != 0)) => {
                name.ending.clone()
            }
            (_, Some(Format::Parquet)) => "Parquet".to_owned(),
            (_, Some(Format::Arrow)) if !head.contains(&0) => "Arrow".to_owned(),
            (_, Some(Format::Warc)) if format.is_none() && !head.is_empty() => "WARC".to_owned(),
            (_, named) if is_pointer && (named.is_some() || !origin.is_found()) => {
                "text".to_owned()
            }
            _ => return None,
        };
        let start = head.trim_ascii_start().get(..5).unwrap_or_default().to_ascii_lowercase();
        let fact = match binary {
            Some(binary) => format!("is {}: rename it", binary.name()),
            None if is_pointer => {
                "is a Git LFS pointer: 'git lfs pull' fetches the file".to_owned()
            }
            None if head.is_empty() => "is empty, as after a failed download".to_owned(),
            None if start == b"<!doc" || start == b"<html" => {
                "is a web page, as after a failed download".to_owned()
            }
            None => "does not start so: rename it, or unpack it with its own tool".to_owned(),
        };
        Some(format!("it should be {promise}, but {fact}"))
    }

    fn into_binary(mut self, binary: Binary, origin: Origin) -> Result<Opened<'a>> {
        let (asked, name) = (self.kind.format, binary.name());
        match binary {
            Binary::Records(Format::Warc) if matches!(asked, Format::Text | Format::Lines) => {}
            _ if asked == Format::Text => self.kind.caveat = Some(Caveat::Opaque(name)),
            Binary::Tar => self.archive = Some(Archive::Tar),
            Binary::Zip => self.archive = Some(Archive::Zip),
            Binary::Records(format) if asked == format || asked == Format::Auto => {
                self.kind.format = format
            }
            Binary::Records(format) => {
                return Err(flaw(format!(
                    "it is {name}, not {asked}: the format '{format}' reads it"
                )));
            }
            Binary::Foreign(..) if origin.is_found() => {
                self.kind.format = if asked == Format::Auto { Format::Text } else { asked };
                self.kind.caveat = Some(Caveat::Opaque(name));
            }
            Binary::Foreign(_, advice) => {
                return Err(flaw(format!(
                    "it is of a kind that is not read ({name}): {advice}, or take its bytes with the format 'raw'"
                )));
            }
        }
        Ok(self)
    }
}
