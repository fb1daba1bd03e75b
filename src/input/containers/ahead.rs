//! A stream that a thread of its own reads, a few pieces ahead of whoever takes them.

use crate::input::peek::{bad_data, read_some};
use crate::parallel::HandOff;
use std::io::{self, Cursor, Read};
use std::thread::{Builder, JoinHandle};

const PIECE_BYTES: usize = 128 << 10;

struct ReadingThread {
    pieces: HandOff<Vec<u8>>,
    handle: JoinHandle<io::Result<()>>,
}

pub struct Ahead {
    /// `None` once it has been stopped.
    reader: Option<ReadingThread>,
    piece: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl Ahead {
    /// The stream must not wait for another program, since dropping this waits for its last read.
    pub fn start(stream: impl Read + Send + 'static, lead_bytes: usize) -> io::Result<Ahead> {
        // A piece gets its memory when it is first filled, so a short stream takes little.
        let (filling, pieces) = HandOff::pair(vec![Vec::new(); lead_bytes / PIECE_BYTES]);
        let refused = |error| io::Error::other(crate::Error::io("start", "a thread", error));
        let handle = Builder::new().spawn(move || read_pieces(stream, filling)).map_err(refused)?;
        let reader = Some(ReadingThread { pieces, handle });
        Ok(Ahead { reader, piece: Cursor::default(), has_ended: false })
    }

    fn take_piece(&mut self) -> io::Result<()> {
        let used = std::mem::take(&mut self.piece).into_inner();
        let next = self.reader.as_ref().and_then(|ReadingThread { pieces, .. }| {
            // A thread that has finished may still have pieces waiting.
            let _ = pieces.send(used);
            pieces.receive().ok()
        });
        match next {
            Some(piece) => self.piece = Cursor::new(piece),
            None => self.stop().map(|()| self.has_ended = true)?,
        }
        Ok(())
    }

    /// Waits for the thread, and tells once how the stream has ended.
    fn stop(&mut self) -> io::Result<()> {
        let outcome = self.reader.take().and_then(|ReadingThread { pieces, handle }| {
            drop(pieces);
            handle.join().ok()
        });
        outcome.unwrap_or_else(|| Err(bad_data("it is damaged")))
    }
}

/// Sends whole pieces, and then what came before the stream's end or error.
fn read_pieces(mut stream: impl Read, pieces: HandOff<Vec<u8>>) -> io::Result<()> {
    let mut piece = Vec::new();
    loop {
        if piece.len() < PIECE_BYTES {
            piece = vec![0; PIECE_BYTES];
        }
        let (filled, outcome) = fill(&mut stream, &mut piece);
        if filled < PIECE_BYTES {
            piece.truncate(filled);
            let _ = pieces.send(piece);
            return outcome;
        }
        if pieces.swap(&mut piece).is_err() {
            return Ok(());
        }
    }
}

fn fill(stream: &mut impl Read, piece: &mut [u8]) -> (usize, io::Result<()>) {
    let mut filled = 0;
    while filled < piece.len() {
        match read_some(stream, &mut piece[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) => return (filled, Err(error)),
        }
    }
    (filled, Ok(()))
}

impl Read for Ahead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.position() == self.piece.get_ref().len() as u64 && !self.has_ended {
            self.take_piece()?;
        }
        self.piece.read(buffer)
    }
}

impl Drop for Ahead {
    /// The stream's memory is free when this is gone.
    fn drop(&mut self) {
        drop(self.stop());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Broken;

    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("broken"))
        }
    }

    #[test]
    fn all_bytes_come_before_the_end_or_the_error() {
        for len in [0, 1, PIECE_BYTES, 7 * PIECE_BYTES, 7 * PIECE_BYTES + 1] {
            let mut bytes = vec![0; len];
            fastrand::Rng::with_seed(3).fill(&mut bytes);
            let stream = || Cursor::new(bytes.clone());
            let (mut whole, mut cut) = (Vec::new(), Vec::new());
            Ahead::start(stream(), PIECE_BYTES).unwrap().read_to_end(&mut whole).unwrap();
            let mut broken = Ahead::start(stream().chain(Broken), PIECE_BYTES).unwrap();
            assert_eq!(broken.read_to_end(&mut cut).unwrap_err().to_string(), "broken");
            assert!(broken.read(&mut [0]).is_err());
            assert!(whole == bytes && cut == bytes);
        }
    }

    #[test]
    fn dropping_it_frees_an_endless_stream() {
        let held: std::sync::Arc<[u8]> = [1].into();
        let stream = Cursor::new(held.clone()).chain(io::repeat(0));
        let mut ahead = Ahead::start(stream, 2 * PIECE_BYTES).unwrap();
        ahead.read_exact(&mut [0]).unwrap();
        drop(ahead);
        assert_eq!(std::sync::Arc::strong_count(&held), 1);
    }
}
