//! A stream that a thread of its own reads, a few pieces ahead of whoever takes them.

use crate::input::peek::{bad_data, read_some};
use crossbeam::channel::{self, Receiver};
use std::io::{self, Cursor, Read};
use std::thread::{Builder, JoinHandle};

const PIECE_BYTES: usize = 128 << 10;

pub struct Ahead {
    pieces: Receiver<io::Result<Vec<u8>>>,
    piece: Cursor<Vec<u8>>,
    has_ended: bool,
    thread: Option<JoinHandle<()>>,
}

impl Ahead {
    /// The stream must not wait for another program, since dropping this waits for its last read.
    pub fn start(mut stream: impl Read + Send + 'static, lead_bytes: usize) -> io::Result<Ahead> {
        let (send, pieces) = channel::bounded(lead_bytes / PIECE_BYTES);
        let thread = Builder::new().spawn(move || {
            loop {
                let mut piece = vec![0; PIECE_BYTES];
                let (filled, outcome) = fill(&mut stream, &mut piece);
                piece.truncate(filled);
                if filled > 0 && send.send(Ok(piece)).is_err() {
                    return;
                }
                if filled < PIECE_BYTES {
                    // An empty piece is the end.
                    return drop(send.send(outcome.map(|()| Vec::new())));
                }
            }
        });
        let refused = |error| io::Error::other(crate::Error::io("start", "a thread", error));
        let thread = Some(thread.map_err(refused)?);
        Ok(Ahead { pieces, piece: Cursor::default(), has_ended: false, thread })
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
        if self.piece.position() == self.piece.get_ref().len() as u64 && !self.has_ended {
            let piece = self.pieces.recv().map_err(|_| bad_data("it is damaged"))??;
            self.has_ended = piece.is_empty();
            self.piece = Cursor::new(piece);
        }
        self.piece.read(buffer)
    }
}

impl Drop for Ahead {
    /// The stream's memory is free when this is gone.
    fn drop(&mut self) {
        self.pieces = channel::never();
        drop(self.thread.take().map(JoinHandle::join));
    }
}
