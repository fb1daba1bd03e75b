//! Looking at the start of a stream without losing it.

use std::io::{self, Cursor, Read};

pub type Stream<'a> = Box<dyn Read + 'a>;

/// The most that is looked at.
pub const HEAD_BYTES: usize = 64 << 10;

/// Reads until the bytes are `enough`, and gives them and the stream from its start. It waits
/// for no more than it must, since the writer of a pipe may be waiting for an answer.
/// A failed read ends the look, and is met again in its place in the stream.
pub fn peek<'a>(mut stream: Stream<'a>, enough: impl Fn(&[u8]) -> bool) -> (Vec<u8>, Stream<'a>) {
    let mut head = Vec::new();
    let mut piece = [0; 4096];
    while head.len() < HEAD_BYTES && (head.is_empty() || !enough(&head)) {
        match read_some(&mut stream, &mut piece) {
            Ok(0) => stream = Box::new(io::empty()),
            Ok(count) => {
                head.extend_from_slice(&piece[..count]);
                continue;
            }
            Err(error) => stream = Box::new(Failed(Some(error))),
        }
        break;
    }
    (head.clone(), Box::new(Cursor::new(head).chain(stream)))
}

/// One read, tried again if a signal interrupts it.
pub fn read_some(stream: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match stream.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// A stream that is nothing but an error.
pub struct Failed(pub Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0.take().unwrap_or_else(|| io::ErrorKind::Other.into()))
    }
}

/// A fault in a stream's content, as opposed to a failure of the system.
pub fn bad_data(detail: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, detail)
}
