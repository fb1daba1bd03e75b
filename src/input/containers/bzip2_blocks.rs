//! bzip2 on several threads, since one alone takes a quarter of a build's time.
//!
//! Its blocks are independent, and each starts with a 48-bit mark at any bit. Each is cut out, wrapped
//! as a stream of its own, and given to the usual decoder. The mark turns up inside a block once in some
//! 10 TB. That block then fails its checksum, and the file needs `--threads 1`.

use super::ahead::Ahead;
use super::codec::{Codec, HEADER_BYTES};
use crate::input::peek::Peeked;
use std::collections::VecDeque;
use std::io::{self, BufRead, Cursor, Read};

/// A decoder's tables, and a block before and after.
pub const WORKER_BYTES: u64 = 5 << 20;
const BLOCK_TEXT_BYTES: usize = 1 << 20;
/// 900,000 symbols at the longest code, and their tables.
const LONGEST_BLOCK: usize = 2_400_000;

const BLOCK_MARK: u64 = 0x3141_5926_5359;
const END_MARK: u64 = 0x1772_4538_5090;
const MARK_BITS: usize = 48;
const CHECKSUM_BITS: usize = 32;

/// Whether a byte can be the last but one that a mark reaches.
static IS_NEAR_A_MARK: [bool; 256] = {
    let mut table = [false; 256];
    let mut shift = 0;
    while shift < 8 {
        table[(BLOCK_MARK << shift >> 8) as u8 as usize] = true;
        table[(END_MARK << shift >> 8) as u8 as usize] = true;
        shift += 1;
    }
    table
};

pub struct Blocks {
    workers: usize,
    /// In order. An error in cutting waits for its turn.
    running: VecDeque<io::Result<Ahead>>,
    has_cut_all: bool,
    stream: Option<OpenStream>,
}

struct OpenStream {
    header: [u8; 4],
    /// The bytes from the last mark's first on, and the bit at which it starts.
    bytes: Vec<u8>,
    mark_at: usize,
    checksum: u32,
}

impl Blocks {
    pub fn new(workers: usize) -> Blocks {
        Blocks { workers, running: VecDeque::new(), has_cut_all: false, stream: None }
    }

    /// Reads all the streams that follow each other in `source`.
    pub fn read(&mut self, source: &mut Peeked<impl Read>, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            while self.running.len() < self.workers && !self.has_cut_all {
                let block = self.cut(source).transpose();
                self.has_cut_all = !matches!(block, Some(Ok(_)));
                self.running.extend(block.map(|block| {
                    Ahead::start(
                        bzip2::bufread::BzDecoder::new(Cursor::new(block?)),
                        BLOCK_TEXT_BYTES,
                    )
                }));
            }
            let Some(first) = self.running.pop_front() else { return Ok(0) };
            let mut first = first?;
            let count = first.read(buffer)?;
            if count > 0 {
                self.running.push_front(Ok(first));
                return Ok(count);
            }
        }
    }

    /// The next block, as a stream.
    fn cut(&mut self, source: &mut Peeked<impl Read>) -> io::Result<Option<Vec<u8>>> {
        loop {
            let stream = match &mut self.stream {
                Some(stream) => stream,
                None if Codec::of(source.look_at(HEADER_BYTES)) != Some(Codec::Bzip2) => {
                    return Ok(None);
                }
                None => {
                    let (mut header, mut bytes) = ([0; 4], vec![0; MARK_BITS / 8]);
                    source.read_exact(&mut header)?;
                    source.read_exact(&mut bytes)?;
                    self.stream.insert(OpenStream { header, bytes, mark_at: 0, checksum: 0 })
                }
            };
            let mut next_four = [0; CHECKSUM_BITS / 8];
            source.read_exact(&mut next_four)?;
            stream.bytes.extend(next_four);
            let checksum = stream.bits(stream.mark_at + MARK_BITS, CHECKSUM_BITS) as u32;
            if stream.bits(stream.mark_at, MARK_BITS) == BLOCK_MARK {
                stream.checksum = stream.checksum.rotate_left(1) ^ checksum;
                let next_mark_at = stream.read_through_mark(source)?;
                return Ok(Some(stream.take_block(next_mark_at, checksum)));
            }
            if self.stream.take().is_some_and(|ended| ended.checksum != checksum) {
                return Err(io::Error::other("its blocks do not add up to its checksum"));
            }
        }
    }
}

impl OpenStream {
    /// Highest first, and zeros past the end.
    fn bits(&self, at: usize, count: usize) -> u64 {
        let byte = |index: usize| self.bytes.get(at / 8 + index).copied().unwrap_or(0);
        (u64::from_be_bytes(std::array::from_fn(byte)) << (at % 8))
            .checked_shr(64 - count as u32)
            .unwrap_or(0)
    }

    /// Gives the bit at which the next mark starts.
    fn read_through_mark(&mut self, source: &mut impl BufRead) -> io::Result<usize> {
        let mut window = 0u64;
        while self.bytes.len() < LONGEST_BLOCK {
            let available = source.fill_buf()?;
            if available.is_empty() {
                break;
            }
            let found = available.iter().enumerate().find_map(|(index, &byte)| {
                window = window << 8 | u64::from(byte);
                let is_mark = |shift: &usize| {
                    [BLOCK_MARK, END_MARK].contains(&(window >> shift & ((1 << MARK_BITS) - 1)))
                };
                IS_NEAR_A_MARK[usize::from((window >> 8) as u8)]
                    .then(|| (0..8).find(is_mark).map(|shift| (index + 1, shift)))?
            });
            let len = found.map_or(available.len(), |(len, _)| len);
            self.bytes.extend_from_slice(&available[..len]);
            source.consume(len);
            if let Some((_, shift)) = found {
                return Ok(8 * self.bytes.len() - shift - MARK_BITS);
            }
        }
        Err(io::Error::other("a block does not end"))
    }

    fn take_block(&mut self, end: usize, checksum: u32) -> Vec<u8> {
        let (whole_bytes, odd_bits) = ((end - self.mark_at) / 8, (end - self.mark_at) % 8);
        let shifted =
            |pair: &[u8]| (u16::from_be_bytes([pair[0], pair[1]]) << self.mark_at >> 8) as u8;
        let mut block = self.header.to_vec();
        block.extend(self.bytes.windows(2).take(whole_bytes).map(shifted));
        let tail_bits = odd_bits + MARK_BITS + CHECKSUM_BITS;
        let odd = u128::from(self.bits(end - odd_bits, odd_bits));
        let tail =
            (odd << MARK_BITS | u128::from(END_MARK)) << CHECKSUM_BITS | u128::from(checksum);
        block.extend(&(tail << (128 - tail_bits)).to_be_bytes()[..tail_bits.div_ceil(8)]);
        self.bytes.drain(..end / 8);
        self.mark_at = end % 8;
        block
    }
}
