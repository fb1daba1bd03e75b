//! gzip, zstd and xz, recognised by their first bytes and unpacked on the fly.

use crate::input::peek::{Failed, Stream, bad_data, peek};
use crate::size::Size;
use std::io::{self, BufReader, Read};

/// What a decoder may take of the 16 MiB beside M: the window of `xz -6` or `zstd -19`.
const FREE_WINDOW: u64 = 9 << 20;
const MAGIC: [(&str, &[u8]); 4] = [
    ("gzip", b"\x1f\x8b\x08"),
    ("zstd", b"\x28\xb5\x2f\xfd"),
    // The skippable frame with which pzstd starts.
    ("zstd", b"\x50\x2a\x4d\x18\x04\0\0\0"),
    ("xz", b"\xfd7zXZ\0"),
];
/// The empty member that ends every bgzip file.
const BGZIP_END: &[u8; 28] =
    b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";

pub const ENDINGS: [&str; 5] = ["gz", "bgz", "zst", "zstd", "xz"];

/// The unpacked stream, and the name of its compression. The decoder's window may take `memory`.
pub fn unpack<'a>(
    stream: Stream<'a>,
    named_packed: bool,
    memory: u64,
) -> (Stream<'a>, Option<&'static str>) {
    let starts_magic = |head: &[u8]| {
        MAGIC.iter().any(|(_, magic)| magic.starts_with(&head[..head.len().min(magic.len())]))
    };
    let (head, stream) = peek(stream, |head| head.len() >= BGZIP_END.len() || !starts_magic(head));
    let Some(&(name, _)) = MAGIC.iter().find(|(_, magic)| head.starts_with(magic)) else {
        let cut_short = || Box::new(Failed(Some(bad_data("the archive is cut short".to_owned()))));
        return (
            if named_packed && !head.is_empty() && starts_magic(&head) {
                cut_short()
            } else {
                stream
            },
            None,
        );
    };
    let window = memory + FREE_WINDOW;
    let stream = match decoder(name, &head, stream, window) {
        Ok(decoder) => Box::new(Explained { decoder, name, memory }) as Stream,
        Err(error) => Box::new(Failed(Some(error))),
    };
    (stream, Some(name))
}

fn decoder<'a>(
    name: &str,
    head: &[u8],
    mut stream: Stream<'a>,
    window: u64,
) -> io::Result<Stream<'a>> {
    if name == "gzip" && head.get(3) == Some(&4) && head.get(12..14) == Some(b"BC") {
        stream = Box::new(Bgzip { stream, tail: Vec::new() });
    }
    let packed = BufReader::with_capacity(32 << 10, stream);
    Ok(match name {
        "gzip" => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
        "zstd" => {
            let mut decoder = zstd::Decoder::with_buffer(packed)?;
            decoder.window_log_max(window.ilog2().min(31))?;
            Box::new(decoder)
        }
        _ => {
            let state =
                liblzma::stream::Stream::new_stream_decoder(window, liblzma::stream::CONCATENATED)?;
            Box::new(liblzma::bufread::XzDecoder::new_stream(packed, state))
        }
    })
}

/// Puts a decoder's errors in the user's terms.
struct Explained<'a> {
    decoder: Stream<'a>,
    name: &'static str,
    memory: u64,
}

impl Read for Explained<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Explained { name, memory, .. } = *self;
        self.decoder.read(buffer).map_err(|error| match error.to_string() {
            _ if error.raw_os_error().is_some() => error,
            cause if cause.contains("memory") => {
                bad_data(format!("its {name} window needs more than the {} that is free: raise --memory, or unpack it first", Size(memory)))
            }
            cause => bad_data(format!("the {name} archive is cut short or damaged ({cause})")),
        })
    }
}

/// A bgzip file cut between two members is still good gzip. Only its last member tells.
struct Bgzip<'a> {
    stream: Stream<'a>,
    tail: Vec<u8>,
}

impl Read for Bgzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.tail.extend_from_slice(&buffer[count.saturating_sub(BGZIP_END.len())..count]);
        self.tail.drain(..self.tail.len().saturating_sub(BGZIP_END.len()));
        // An empty member has a checksum and a length of zero.
        match count > 0 || self.tail.ends_with(&BGZIP_END[20..]) {
            true => Ok(count),
            false => Err(io::Error::other("bgzip's end marker is missing")),
        }
    }
}
