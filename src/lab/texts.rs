//! The texts of an experiment: seeded generators, or the start of a user's file. All are streams.

use crate::error::{IoContext, Result};
use crate::escape;
use crate::parse::choices;
use fastrand::Rng;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// A kind of generated text. A shorter text of one seed is the start of a longer one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Generated {
    /// All 256 byte values, independent and equally likely.
    Random,
    /// Four bases, of which a third are mutated copies of a few hundred-base elements.
    Dna,
    /// The Fibonacci string over `a` and `b`, in which most lcps are a large part of the text.
    Fibonacci,
    /// Versions of one random 32 KiB page, each with one letter changed.
    Repeated,
}

choices!(Generated { Random: "random", Dna: "dna", Fibonacci: "fibonacci", Repeated: "repeated" });

pub enum Subject {
    Generated(Generated, u64),
    File(PathBuf),
}

pub fn name_of_file(path: &Path) -> String {
    let name = escape::printable(path.as_os_str().as_encoded_bytes());
    // A spreadsheet would run such a cell as a formula.
    if name.starts_with(['=', '+', '-', '@']) { format!("./{name}") } else { name }
}

impl Subject {
    /// As tables, plots and pages show it.
    pub fn name(&self) -> String {
        match self {
            Subject::Generated(kind, _) => kind.to_string(),
            Subject::File(path) => name_of_file(path),
        }
    }

    /// The first `len` bytes.
    pub fn open(&self, len: u64) -> Result<impl Read + use<>> {
        let stream: Box<dyn Read> = match *self {
            Subject::File(ref path) => Box::new(File::open(path).or_cannot("open", path)?),
            Subject::Generated(kind, seed) => Box::new(Bytes(generate(kind, Rng::with_seed(seed)))),
        };
        Ok(stream.take(len))
    }
}

struct Bytes(Box<dyn Iterator<Item = u8>>);

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(buffer.iter_mut().zip(&mut self.0).map(|(slot, byte)| *slot = byte).count())
    }
}

fn letters(random: &mut Rng, len: usize, alphabet: &[u8]) -> Vec<u8> {
    (0..len).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

fn generate(kind: Generated, mut random: Rng) -> Box<dyn Iterator<Item = u8>> {
    use std::iter::repeat_with;
    match kind {
        Generated::Random => Box::new(repeat_with(move || random.u8(..))),
        Generated::Dna => {
            let elements: Vec<_> = (0..8).map(|_| letters(&mut random, 300, b"ACGT")).collect();
            let stretch = move || {
                let mut element = elements[random.usize(..elements.len())].clone();
                letters(&mut random, 8, b"ACGT")
                    .into_iter()
                    .for_each(|base| element[random.usize(..300)] = base);
                [letters(&mut random, 600, b"AACGTT"), element].concat()
            };
            Box::new(repeat_with(stretch).flatten())
        }
        Generated::Fibonacci => {
            // Letter i is the last digit of i in Zeckendorf's system, whose numerals are the
            // integers with no two adjacent ones.
            let next = |&numeral: &u64| {
                let carry_in = !(numeral >> 1);
                Some(numeral.wrapping_sub(carry_in) & carry_in)
            };
            Box::new(std::iter::successors(Some(0), next).map(|numeral| b'a' + (numeral & 1) as u8))
        }
        Generated::Repeated => {
            let page = letters(&mut random, 32 << 10, b"abcdefghijklmnopqrstuvwxyz");
            let version = move || {
                let mut version = page.clone();
                version[random.usize(..page.len())] = b' ';
                version
            };
            Box::new(repeat_with(version).flatten())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fibonacci_string_is_its_own_image_under_the_morphism() {
        let text: Vec<u8> =
            generate(Generated::Fibonacci, Rng::with_seed(0)).take(10_000).collect();
        let image: Vec<u8> = text
            .iter()
            .flat_map(|&letter| if letter == b'a' { &b"ab"[..] } else { b"a" })
            .copied()
            .collect();
        assert!(text.starts_with(b"abaab") && image.starts_with(&text));
    }
}
