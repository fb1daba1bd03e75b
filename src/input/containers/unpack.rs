//! Unpacking on the fly, member by member, so that what lies between and after them is seen.

use super::bzip2_blocks::{self, Blocks};
use super::codec::{self, Codec, HEADER_BYTES};
use super::zstd_frames::ZstdFrames;
use crate::input::allowance::{Allowance, Claim};
use crate::input::peek::{Peeked, Unfinished, bad_data, damaged};
use liblzma::stream::{Action, Status};
use std::io::{self, BufRead, Read};
use std::sync::{Arc, OnceLock};

/// What the user should know of a stream that was read to its end all the same.
pub type Remark = Arc<OnceLock<String>>;

#[derive(Clone)]
pub struct Unpacking {
    pub allowance: Allowance,
    pub threads: usize,
    /// Whether a bgzip file may lack its end marker.
    pub is_lenient: bool,
    pub remark: Remark,
}

pub struct Unpacked<R: Read> {
    /// `None` after an error.
    member: Option<Member<R>>,
    codec: Codec,
    how: Unpacking,
    claim: Option<Claim>,
    /// The decoder with the stream's dictionary, between two frames.
    primed: Option<ZstdFrames>,
    /// A bgzip file cut between two members is still good gzip. Only an empty last member tells.
    is_bgzip: bool,
    has_text: bool,
}

enum Member<R: Read> {
    None(Peeked<R>),
    Gzip(flate2::bufread::GzDecoder<Peeked<R>>),
    Zstd(Peeked<R>, ZstdFrames),
    Xz(Peeked<R>, liblzma::stream::Stream),
    Bzip2(bzip2::bufread::BzDecoder<Peeked<R>>),
    Bzip2Blocks(Peeked<R>, Blocks),
    Lz4(lz4_flex::frame::FrameDecoder<Unfinished<Peeked<R>>>),
}

impl<R: Read> Member<R> {
    fn into_source(self) -> Peeked<R> {
        match self {
            Member::None(source)
            | Member::Zstd(source, _)
            | Member::Xz(source, _)
            | Member::Bzip2Blocks(source, _) => source,
            Member::Gzip(decoder) => decoder.into_inner(),
            Member::Bzip2(decoder) => decoder.into_inner(),
            Member::Lz4(decoder) => decoder.into_inner().0,
        }
    }
}

impl<R: Read> Unpacked<R> {
    pub fn new(source: Peeked<R>, codec: Codec, how: Unpacking) -> Unpacked<R> {
        let member = Some(Member::None(source));
        Unpacked { member, codec, how, claim: None, primed: None, is_bgzip: false, has_text: false }
    }

    fn claim(&mut self, bytes: u64) -> io::Result<()> {
        self.claim = None;
        let claim = self.how.allowance.claim(bytes, &format!("its {} window", self.codec));
        self.claim = Some(claim.map_err(io::Error::other)?);
        Ok(())
    }

    fn leave(&mut self, member: Member<R>) -> Peeked<R> {
        match member {
            Member::Zstd(source, frames) if frames.has_dictionary() => {
                self.primed = Some(frames);
                source
            }
            other => other.into_source(),
        }
    }

    fn take_skippable_frame(&mut self, source: &mut Peeked<R>) -> io::Result<()> {
        let may_be_dictionary = ZstdFrames::may_be_dictionary(source.head());
        let mut header = [0; 8];
        source.read_exact(&mut header)?;
        let len = crate::bits::from_little_endian(&header[4..]);
        if may_be_dictionary && len >= 4 {
            self.primed = None;
            self.primed = ZstdFrames::of_dictionary(source, len, &self.how.allowance)?;
            return Ok(());
        }
        io::copy(&mut Unfinished(source).take(len), &mut io::sink()).map(drop)
    }

    fn next_member(&mut self, mut source: Peeked<R>) -> io::Result<Member<R>> {
        self.claim = None;
        while source.skip_zeros()? && codec::is_skippable_frame(source.look_at(HEADER_BYTES)) {
            self.take_skippable_frame(&mut source)?;
        }
        let Some(codec) = Codec::of(source.head()) else {
            return self.finish(&mut source).map(|()| Member::None(source));
        };
        self.codec = codec;
        self.is_bgzip = codec == Codec::Gzip && codec::is_bgzip(source.head());
        self.has_text = false;
        let cut_short = || io::Error::from(io::ErrorKind::UnexpectedEof);
        Ok(match codec {
            Codec::Gzip => Member::Gzip(flate2::bufread::GzDecoder::new(source)),
            Codec::Zstd => {
                let mut frames = self.primed.take().map_or_else(ZstdFrames::new, Ok)?;
                frames.begin(source.head(), &self.how.allowance)?;
                Member::Zstd(source, frames)
            }
            Codec::Xz => Member::Xz(source, liblzma::stream::Stream::new_stream_decoder(1, 0)?),
            Codec::Bzip2 => {
                let affordable = self.how.allowance.free() / 2 / bzip2_blocks::WORKER_BYTES;
                let workers = self.how.threads.min(affordable as usize).max(1);
                self.claim(workers as u64 * bzip2_blocks::WORKER_BYTES)?;
                match workers {
                    1 => Member::Bzip2(bzip2::bufread::BzDecoder::new(source)),
                    _ => Member::Bzip2Blocks(source, Blocks::new(workers)),
                }
            }
            Codec::Lz4 => {
                self.claim(codec::lz4_buffers(source.head()).ok_or_else(cut_short)?)?;
                Member::Lz4(lz4_flex::frame::FrameDecoder::new(Unfinished(source)))
            }
        })
    }

    /// Takes what follows the last member.
    fn finish(&mut self, source: &mut Peeked<R>) -> io::Result<()> {
        if std::mem::take(&mut self.is_bgzip) && self.has_text {
            let missing = "lacks bgzip's end marker, so it may be cut short";
            if !self.how.is_lenient {
                return Err(bad_data(format!("it {missing} (`on_error` skip reads it)")));
            }
            self.how.remark.get_or_init(|| missing.to_owned());
        }
        if source.head().is_empty() {
            return Ok(());
        }
        // Their own tools pass over such bytes. But if they nearly start a member, or hold one, they are damage.
        let magic: &[u8] = match self.codec {
            Codec::Gzip => b"\x1f\x8b\x08",
            Codec::Bzip2 => b"BZh",
            _ => b"",
        };
        let damage = || io::Error::other("what follows a member is not another");
        let wrong = magic.iter().zip(source.head()).filter(|(own, found)| own != found).count();
        if wrong <= usize::from(source.head().len() >= HEADER_BYTES) {
            return Err(damage());
        }
        let mut trailing = 0;
        while !source.look_at(2 * HEADER_BYTES).is_empty() {
            let head = source.head();
            let len = head.len().saturating_sub(HEADER_BYTES).max(1);
            let is_member = |at| Codec::of(&head[at..]) == Some(self.codec);
            if memchr::memchr_iter(magic[0], &head[..len]).any(is_member) {
                return Err(damage());
            }
            source.consume(len);
            trailing += len;
        }
        let codec = self.codec;
        let remark =
            || format!("has {trailing} bytes after its last {codec} member, which are left out");
        self.how.remark.get_or_init(remark);
        source.check()
    }

    fn read_xz(
        &mut self,
        source: &mut Peeked<R>,
        state: &mut liblzma::stream::Stream,
        buffer: &mut [u8],
    ) -> io::Result<(usize, bool)> {
        loop {
            let input = source.fill_buf()?;
            let (read, written, is_dry) = (state.total_in(), state.total_out(), input.is_empty());
            let outcome = state.process(input, buffer, Action::Run);
            source.consume((state.total_in() - read) as usize);
            let count = (state.total_out() - written) as usize;
            match outcome {
                // It tells what it needs only by refusing less.
                Err(liblzma::stream::Error::MemLimit) => {
                    let mut limits = (1..1 << 17).map(|steps: u64| steps << 16);
                    let needed = limits.find(|&limit| state.set_memlimit(limit).is_ok());
                    self.claim(needed.ok_or(io::ErrorKind::InvalidData)?)?;
                }
                Err(error) => return Err(error.into()),
                Ok(Status::StreamEnd) => return Ok((count, true)),
                Ok(_) if is_dry && count == 0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(_) => {}
            }
            if count > 0 {
                return Ok((count, false));
            }
        }
    }

    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut member = self.member.take().ok_or(io::ErrorKind::InvalidData)?;
        loop {
            let until_end = |count| (count, count == 0);
            let (count, has_ended) = match &mut member {
                Member::None(_) => (0, true),
                Member::Gzip(decoder) => until_end(decoder.read(buffer)?),
                Member::Zstd(source, frames) => frames.read(source, buffer)?,
                Member::Xz(source, state) => self.read_xz(source, state, buffer)?,
                Member::Bzip2(decoder) => until_end(decoder.read(buffer)?),
                Member::Bzip2Blocks(source, blocks) => until_end(blocks.read(source, buffer)?),
                Member::Lz4(decoder) => until_end(decoder.read(buffer)?),
            };
            if count > 0 {
                self.has_text = true;
                self.member =
                    Some(if has_ended { Member::None(self.leave(member)) } else { member });
                return Ok(count);
            }
            let source = self.leave(member);
            member = self.next_member(source)?;
            if matches!(member, Member::None(_)) {
                self.member = Some(member);
                return Ok(0);
            }
        }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.read_members(buffer)
            .map_err(|error| damaged(&format!("{} archive", self.codec), error))
    }
}

/// A compressed stream, unpacked on so many threads. `None` if it is refused, or very long.
#[cfg(feature = "internals")]
pub fn exercise_unpacking(bytes: &[u8], threads: usize) -> Option<Vec<u8>> {
    const MOST_BYTES: usize = 4 << 20;
    let allowance = Allowance::new(1 << 30, 1 << 30);
    let how = Unpacking { allowance, threads, is_lenient: false, remark: Remark::default() };
    let mut text = Vec::new();
    Unpacked::new(Peeked::new(bytes), Codec::of(bytes)?, how)
        .take(MOST_BYTES as u64)
        .read_to_end(&mut text)
        .ok()?;
    (text.len() < MOST_BYTES).then_some(text)
}
