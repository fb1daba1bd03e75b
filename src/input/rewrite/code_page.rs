//! Copying text that is in a code page.
//!
//! Encoding it again would not do: many pages have two codes for one character, or codes that are only
//! read. So a second decoder follows the reader's, and finds the file's own bytes for each stretch of text.

use crate::block::SpillQueue;
use crate::error::Result;
use crate::input::peek::flaw;
use encoding_rs::{Decoder, Encoding, ISO_2022_JP};
use std::cell::RefCell;

const PIECE_BYTES: usize = 8 << 10;
/// The most UTF-8 that one more byte can give. Several bytes give less than this each.
const MOST_GROWTH: usize = 4;

pub struct CodePage<'a> {
    undecoded: &'a RefCell<SpillQueue>,
    decoder: Decoder,
    decoded: Vec<u8>,
    /// The rest of a character of which only the first bytes have been passed.
    ahead: usize,
    /// Only ISO-2022-JP has any.
    shifts: Option<Shifts>,
}

impl<'a> CodePage<'a> {
    pub fn new(encoding: &'static Encoding, undecoded: &'a RefCell<SpillQueue>) -> CodePage<'a> {
        CodePage {
            undecoded,
            decoder: encoding.new_decoder_without_bom_handling(),
            decoded: vec![0; MOST_GROWTH * PIECE_BYTES],
            ahead: 0,
            shifts: (encoding == ISO_2022_JP).then(Shifts::new),
        }
    }

    /// Takes the codes of the next `len` bytes of UTF-8, and if it `keeps` them, adds them to `copy`.
    pub fn pass(&mut self, len: usize, keeps: bool, copy: &mut Vec<u8>) -> Result<()> {
        let mut undecoded = self.undecoded.borrow_mut();
        while self.ahead < len {
            // So few that none can belong to a later character.
            let count = ((len - self.ahead) / MOST_GROWTH).clamp(1, PIECE_BYTES);
            let codes = undecoded.peek(1)?;
            let codes = &codes[..codes.len().min(count)];
            let (_, read, written) =
                self.decoder.decode_to_utf8_without_replacement(codes, &mut self.decoded, false);
            if read == 0 {
                return Err(flaw(format!("it is not valid {}", self.decoder.encoding().name())));
            }
            match &mut self.shifts {
                Some(shifts) => shifts.pass(&codes[..read], keeps, copy),
                None if keeps => copy.extend_from_slice(&codes[..read]),
                None => {}
            }
            undecoded.skip(read as u64)?;
            self.ahead += written;
        }
        self.ahead -= len;
        Ok(())
    }

    pub fn insert(&mut self, ascii: &[u8], copy: &mut Vec<u8>) {
        if let Some(shifts) = self.shifts.as_mut().filter(|_| !ascii.is_empty()) {
            shifts.shift_copy(TO_ASCII, copy);
        }
        copy.extend_from_slice(ascii);
    }

    /// The copy ends in the character set that the file ends in, or if that broke, in ASCII.
    pub fn finish(&mut self, has_passed_all: bool, copy: &mut Vec<u8>) -> Result<()> {
        let Some(shifts) = &mut self.shifts else { return Ok(()) };
        if !has_passed_all {
            shifts.shift_copy(TO_ASCII, copy);
            return Ok(());
        }
        shifts.pass(self.undecoded.borrow_mut().peek(TO_ASCII.len())?, true, copy);
        shifts.follow_file(copy);
        Ok(())
    }
}

/// An escape sequence that chooses the character set of the codes after it.
type Shift = [u8; 3];

const ESCAPE: u8 = 0x1b;
const TO_ASCII: Shift = [ESCAPE, b'(', b'B'];

/// A cut may take a shift that later text needs, and two shifts in a row are an error. So a shift is
/// written only when a code that stays follows it.
struct Shifts {
    of_file: Shift,
    of_copy: Shift,
    /// How much of the file's has been read.
    read: usize,
    /// Whether the file's lies in text that stays, and is not written yet. Then even a needless one is.
    is_kept: bool,
}

impl Shifts {
    fn new() -> Shifts {
        Shifts { of_file: TO_ASCII, of_copy: TO_ASCII, read: TO_ASCII.len(), is_kept: false }
    }

    fn pass(&mut self, codes: &[u8], keeps: bool, copy: &mut Vec<u8>) {
        for &byte in codes {
            if byte == ESCAPE {
                (self.read, self.is_kept) = (0, keeps);
            }
            if let Some(place) = self.of_file.get_mut(self.read) {
                *place = byte;
                self.read += 1;
            } else if keeps {
                self.follow_file(copy);
                copy.push(byte);
            }
        }
    }

    fn follow_file(&mut self, copy: &mut Vec<u8>) {
        if std::mem::take(&mut self.is_kept) && self.of_copy == self.of_file {
            copy.extend(self.of_file);
        }
        self.shift_copy(self.of_file, copy);
    }

    fn shift_copy(&mut self, shift: Shift, copy: &mut Vec<u8>) {
        if std::mem::replace(&mut self.of_copy, shift) != shift {
            copy.extend(shift);
        }
    }
}
