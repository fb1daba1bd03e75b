//! The compressions: how each is recognised, and what one member of it needs in memory.

use lz4_flex::frame::{BlockSize, FrameEncoder, FrameInfo};
use std::fmt;
use std::io::Write;

/// Enough of a member's start for all that is asked of it here.
pub const HEADER_BYTES: usize = 18;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["gzip", "zstd", "xz", "bzip2", "LZ4"][*self as usize])
    }
}

impl Codec {
    pub fn of(head: &[u8]) -> Option<Codec> {
        Some(match head {
            [0x1f, 0x8b, 8, ..] => Codec::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Codec::Zstd,
            _ if is_skippable_frame(head) => Codec::Zstd,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Codec::Xz,
            // A block follows, or the end of an empty stream.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Codec::Bzip2
            }
            [0x04, 0x22, 0x4d, 0x18, ..] => Codec::Lz4,
            _ => return None,
        })
    }

    /// The one that a name's last ending, in lower case, promises.
    pub fn named(ending: &str) -> Option<Codec> {
        Some(match ending {
            "gz" | "gzip" | "bgz" | "bgzf" | "tgz" => Codec::Gzip,
            "zst" | "zstd" | "tzst" => Codec::Zstd,
            "xz" | "txz" => Codec::Xz,
            "bz2" | "bzip2" | "tbz" | "tbz2" => Codec::Bzip2,
            "lz4" => Codec::Lz4,
            _ => return None,
        })
    }
}

/// With short blocks, so that it holds little.
pub fn lz4_encoder<W: Write>(out: W) -> FrameEncoder<W> {
    let frame = FrameInfo::new().block_size(BlockSize::Max256KB).content_checksum(true);
    FrameEncoder::with_frame_info(frame, out)
}

/// zstd and LZ4 share these: sixteen magic numbers, then the length of data that is not text.
pub fn is_skippable_frame(head: &[u8]) -> bool {
    matches!(head, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

pub fn is_bgzip(head: &[u8]) -> bool {
    head.get(3) == Some(&4) && head.get(12..14) == Some(b"BC")
}

/// The window of a zstd frame, or its content if that is known to be shorter (RFC 8878, 3.1.1.1).
pub fn zstd_window(head: &[u8]) -> Option<u64> {
    let descriptor = *head.get(4)?;
    let is_single_segment = descriptor & 0x20 != 0;
    let size_at = 5 + usize::from(!is_single_segment) + [0, 1, 2, 4][usize::from(descriptor & 3)];
    let size_len = [usize::from(is_single_segment), 2, 4, 8][usize::from(descriptor >> 6)];
    let size = crate::bits::from_little_endian(head.get(size_at..size_at + size_len)?);
    let content = if size_len == 0 { u64::MAX } else { size + 256 * u64::from(size_len == 2) };
    let base = 1u64 << (10 + (head[5] >> 3));
    let window = base + base / 8 * u64::from(head[5] & 7);
    Some(if is_single_segment { content } else { window.min(content) })
}

/// A block in and a block out, and one more where blocks refer to each other.
pub fn lz4_buffers(head: &[u8]) -> Option<u64> {
    let block = 1u64 << (8 + 2 * (head.get(5)? >> 4 & 7));
    Some(block * if head[4] & 0x20 == 0 { 3 } else { 2 })
}
