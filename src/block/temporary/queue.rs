//! A queue of bytes that spills to disk. What passes through memory alone costs no transfer.

use super::sealed::Sealed;
use crate::bits::array;
use crate::block::machine::context::Context;
use crate::block::streams::stream::{Reader, Writer};
use crate::error::Result;
use std::ops::Range;

/// The most that a queue has on the heap, beside two stream buffers while it spills.
const HELD_BYTES: usize = 256 << 10;

pub struct SpillQueue {
    context: Context,
    /// The oldest bytes are `front[at..]`, then come those of `middle`, then those of `back`.
    front: Vec<u8>,
    at: usize,
    /// With the bytes that it has left.
    middle: Option<(Reader, u64)>,
    back: Option<Writer>,
    len: u64,
}

impl SpillQueue {
    pub fn new(context: &Context) -> SpillQueue {
        let context = context.clone();
        SpillQueue { context, front: Vec::new(), at: 0, middle: None, back: None, len: 0 }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        if self.len > HELD_BYTES as u64 || self.middle.is_some() || self.back.is_some() {
            return self.spill(bytes);
        }
        if self.at == self.front.len() || self.front.len() + bytes.len() > HELD_BYTES {
            self.front.drain(..std::mem::take(&mut self.at));
        }
        self.front.extend_from_slice(bytes);
        Ok(())
    }

    #[cold]
    fn spill(&mut self, bytes: &[u8]) -> Result<()> {
        let context = &self.context;
        match &mut self.back {
            Some(back) => back,
            none => none.insert(Writer::new(Sealed::temporary(context)?, context.stream_buffer()?)),
        }
        .write(bytes)
    }

    /// The next bytes: `least` of them or more, unless the queue has fewer.
    #[inline]
    pub fn peek(&mut self, least: usize) -> Result<&[u8]> {
        while ((self.front.len() - self.at) as u64) < self.len.min(least as u64) {
            self.refill()?;
        }
        Ok(&self.front[self.at..])
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        if let Some(back) = self.back.take_if(|_| self.middle.is_none()) {
            let (spool, buffer) = back.finish_and_reuse()?;
            self.middle = Some((spool.read_through(buffer), spool.len()));
        }
        self.front.drain(..std::mem::take(&mut self.at));
        if let Some((reader, left)) = &mut self.middle {
            let held = self.front.len();
            let count = (*left).min((HELD_BYTES - held) as u64);
            self.front.resize(held + count as usize, 0);
            reader.read(&mut self.front[held..])?;
            *left -= count;
        }
        self.middle.take_if(|(_, left)| *left == 0);
        Ok(())
    }

    /// Gives `visit` the next `count` bytes, in pieces.
    #[inline]
    pub fn take(
        &mut self,
        mut count: u64,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        assert!(count <= self.len);
        while count > 0 {
            let bytes = self.peek(1)?;
            let len = count.min(bytes.len() as u64);
            visit(&bytes[..len as usize])?;
            self.at += len as usize;
            self.len -= len;
            count -= len;
        }
        Ok(())
    }

    #[inline]
    pub fn skip(&mut self, count: u64) -> Result<()> {
        self.take(count, |_| Ok(()))
    }

    #[inline]
    pub fn clear(&mut self) {
        self.front.clear();
        (self.at, self.len) = (0, 0);
        (self.middle, self.back) = (None, None);
    }

    #[inline]
    pub fn push_number(&mut self, number: u64) -> Result<()> {
        self.push(&number.to_le_bytes())
    }

    #[inline]
    pub fn pop_number(&mut self) -> Result<Option<u64>> {
        if self.len == 0 {
            return Ok(None);
        }
        let number = u64::from_le_bytes(array(self.peek(8)?, 0));
        self.skip(8).map(|()| Some(number))
    }

    #[inline]
    pub fn push_range(&mut self, range: Range<u64>) -> Result<()> {
        self.push_number(range.start).and_then(|()| self.push_number(range.end))
    }

    #[inline]
    pub fn pop_range(&mut self) -> Result<Option<Range<u64>>> {
        Ok(self.pop_number()?.zip(self.pop_number()?).map(|(start, end)| start..end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::VecDeque;

    #[test]
    fn agrees_with_a_queue_in_memory() {
        let (context, _folder) = Context::tiny(32 << 10, 512);
        let mut random = fastrand::Rng::with_seed(5);
        let (mut queue, mut plain) = (SpillQueue::new(&context), VecDeque::new());
        for _ in 0..300 {
            let count = random.usize(..400_000) >> random.u8(..12);
            if random.bool() {
                let mut bytes = vec![0; count];
                random.fill(&mut bytes);
                queue.push(&bytes).unwrap();
                plain.extend(bytes);
                continue;
            }
            assert!(queue.peek(12).unwrap().len() >= plain.len().min(12));
            let (count, mut taken) = (count.min(plain.len()), Vec::new());
            queue
                .take(count as u64, |bytes| {
                    taken.extend_from_slice(bytes);
                    Ok(())
                })
                .unwrap();
            assert!(plain.drain(..count).eq(taken));
        }
        assert!(context.counters().transfers().reads > 0);
    }
}
