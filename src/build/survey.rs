//! What a dry run learns of its input: the sizes exactly, and from samples, how well the text packs
//! and how many words it has.

use crate::error::Result;
use crate::input::{Description, DocumentSink};
use crate::text::{Alphabet, Character, Contents, Packer};

const SAMPLE_BYTES: u64 = 4 << 10;
/// A sample starts at every multiple of this.
const SAMPLE_DISTANCE: u64 = 67 * SAMPLE_BYTES;

pub struct Survey {
    pub contents: Contents,
    packer: Packer,
    sample: Vec<u8>,
    /// Of all finished samples.
    sampled_bytes: u64,
    sampled_packed: u64,
    sampled_words: u64,
}

impl Survey {
    pub fn new(alphabet: Alphabet) -> Result<Survey> {
        Ok(Survey {
            contents: Contents { alphabet, ..Contents::default() },
            packer: Packer::new()?,
            sample: Vec::new(),
            sampled_bytes: 0,
            sampled_packed: 0,
            sampled_words: 0,
        })
    }

    fn finish_sample(&mut self) -> Result<()> {
        self.sampled_bytes += self.sample.len() as u64;
        self.sampled_packed += self.packer.measure(&self.sample)? as u64;
        let mut rest = &self.sample[..];
        let mut before = Character::Other;
        while !rest.is_empty() {
            let (character, len) = Character::first_of(rest);
            self.sampled_words += u64::from(character.starts_word_after(before));
            before = character;
            rest = &rest[len..];
        }
        self.sample.clear();
        Ok(())
    }

    fn scaled(&self, sampled: u64) -> u64 {
        (sampled as f64 / self.sampled_bytes.max(1) as f64 * self.contents.text_bytes as f64) as u64
    }

    pub fn words(&mut self) -> Result<u64> {
        self.finish_sample()?;
        Ok(self.scaled(self.sampled_words))
    }

    pub fn packed_bytes(&mut self, block_size: usize) -> Result<u64> {
        self.finish_sample()?;
        // Small blocks hold shorter pieces than the samples are.
        let packed = self.scaled(self.sampled_packed) as f64 * (1.0 + 150.0 / block_size as f64);
        Ok((packed as u64).min(self.contents.text_bytes + self.contents.text_bytes / 16)
            + self.contents.documents)
    }
}

impl DocumentSink for Survey {
    fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let offset = self.contents.text_bytes % SAMPLE_DISTANCE;
            let is_sampled = offset < SAMPLE_BYTES;
            let left = if is_sampled { SAMPLE_BYTES } else { SAMPLE_DISTANCE } - offset;
            let (now, later) = bytes.split_at(bytes.len().min(left as usize));
            if is_sampled {
                self.sample.extend_from_slice(now)
            } else {
                self.finish_sample()?
            }
            self.contents.text_bytes += now.len() as u64;
            bytes = later;
        }
        Ok(())
    }

    fn end_document(&mut self, description: Description) -> Result<()> {
        description.add_to(&mut self.contents);
        Ok(())
    }
}
