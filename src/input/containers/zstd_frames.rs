//! The frames of a zstd stream, and the dictionary that a `.warc.zst` carries in a skippable frame.

use super::codec::{self, Codec};
use crate::input::allowance::{Allowance, Claim};
use crate::input::peek::{Peeked, Unfinished, bad_data};
use std::io::{self, BufRead, Read};
use zstd::stream::raw::{DParameter, Decoder, Operation};

const DICTIONARY_FRAME: &[u8] = b"\x5d\x2a\x4d\x18";
const DICTIONARY_MAGIC: &[u8] = b"\x37\xa4\x30\xec";
const LARGEST_WINDOW_LOG: u32 = 31;

/// It serves all frames that share a dictionary, since loading one costs more than a page does.
pub struct ZstdFrames {
    decoder: Decoder<'static>,
    dictionary: Option<Claim>,
    /// The decoder keeps the widest that it has had.
    window: Option<(u64, Claim)>,
}

fn claim(allowance: &Allowance, bytes: u64, what: &str) -> io::Result<Claim> {
    allowance.claim(bytes, &format!("its zstd {what}")).map_err(io::Error::other)
}

fn window_of(head: &[u8]) -> io::Result<u64> {
    let window = codec::zstd_window(head).filter(|&window| window <= 1 << LARGEST_WINDOW_LOG);
    window.ok_or(io::ErrorKind::UnexpectedEof.into())
}

impl ZstdFrames {
    pub fn new() -> io::Result<ZstdFrames> {
        ZstdFrames::with(&[], None)
    }

    fn with(dictionary: &[u8], claim: Option<Claim>) -> io::Result<ZstdFrames> {
        let mut decoder = Decoder::with_dictionary(dictionary)?;
        decoder.set_parameter(DParameter::WindowLogMax(LARGEST_WINDOW_LOG))?;
        Ok(ZstdFrames { decoder, dictionary: claim, window: None })
    }

    /// Whether the skippable frame at `head` may hold a dictionary, plain or compressed.
    pub fn may_be_dictionary(head: &[u8]) -> bool {
        let content = head.get(8..).unwrap_or_default();
        head.starts_with(DICTIONARY_FRAME)
            && (content.starts_with(DICTIONARY_MAGIC) || Codec::of(content) == Some(Codec::Zstd))
    }

    /// Takes the `len` bytes in such a frame. `None` if they are something else after all.
    pub fn of_dictionary(
        source: impl Read,
        len: u64,
        allowance: &Allowance,
    ) -> io::Result<Option<ZstdFrames>> {
        let _stored = claim(allowance, len, "dictionary")?;
        let mut stored = vec![0; len as usize];
        Unfinished(source).read_exact(&mut stored)?;
        if stored.starts_with(DICTIONARY_MAGIC) {
            return ZstdFrames::with(&stored, Some(claim(allowance, len, "dictionary")?)).map(Some);
        }
        let window = claim(allowance, window_of(&stored)?, "window")?;
        let unpacked = || zstd::Decoder::with_buffer(&stored[..]).map(zstd::Decoder::single_frame);
        let len = io::copy(&mut unpacked()?.take(1 << LARGEST_WINDOW_LOG), &mut io::sink())?;
        let _plain = claim(allowance, len, "dictionary")?;
        let mut plain = vec![0; len as usize];
        unpacked()?.read_exact(&mut plain)?;
        drop(window);
        let load = || ZstdFrames::with(&plain, Some(claim(allowance, len, "dictionary")?));
        plain.starts_with(DICTIONARY_MAGIC).then(load).transpose()
    }

    pub fn has_dictionary(&self) -> bool {
        self.dictionary.is_some()
    }

    /// Makes ready for the frame at `head`.
    pub fn begin(&mut self, head: &[u8], allowance: &Allowance) -> io::Result<()> {
        let window = window_of(head)?;
        if zstd::zstd_safe::get_dict_id_from_frame(head).is_some() && !self.has_dictionary() {
            return Err(bad_data(
                "it was compressed with a dictionary that it does not hold: unpack it with 'zstd -d -D'",
            ));
        }
        if self.window.as_ref().is_none_or(|(widest, _)| *widest < window) {
            self.window = None;
            self.window = Some((window, claim(allowance, window, "window")?));
        }
        Ok(())
    }

    /// Gives a count of bytes, and whether the frame has ended. The count is 0 only then.
    pub fn read(
        &mut self,
        source: &mut Peeked<impl Read>,
        buffer: &mut [u8],
    ) -> io::Result<(usize, bool)> {
        // What is unpacked already comes first, since more input may be long in coming.
        let mut is_dry = false;
        loop {
            let step = self.decoder.run_on_buffers(source.head(), buffer)?;
            source.consume(step.bytes_read);
            if step.bytes_written > 0 || step.remaining == 0 {
                return Ok((step.bytes_written, step.remaining == 0));
            }
            if is_dry {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            is_dry = source.fill_buf()?.is_empty();
        }
    }
}
