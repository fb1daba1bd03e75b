//! FASTA and FASTQ. The usual parsers hold a whole record, and a chromosome must not have to fit.

use super::scanner::{LineEnd, Scanner};
use super::sink::{Label, RecordSink, extend_name};
use crate::error::Result;
use crate::input::peek::flaw;

pub fn read_fasta(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    read_records(scanner, b'>', sink, |scanner, _, sink| {
        while let Some(first) = scanner.peek()?.filter(|&first| first != b'>') {
            match first {
                b';' => skip_line(scanner)?,
                _ => drop(read_letters::<true>(scanner, sink)?),
            }
        }
        Ok(())
    })
}

pub fn read_fastq(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    read_records(scanner, b'@', sink, |scanner, name, sink| {
        let mut letters = 0;
        let mut lines = 0;
        loop {
            match scanner.peek()? {
                Some(b'+') => break skip_line(scanner)?,
                Some(b'@') | None => return Err(flaw("a FASTQ record ends before its '+' line")),
                Some(_) => letters += read_letters::<false>(scanner, sink)?,
            }
            lines += 1;
        }
        // A line of scores may start with '@', so only their number says where they end. But where the
        // letters had one line, a second such line is the next record.
        let mut scores = 0;
        while scores < letters
            && scanner.peek()?.is_some_and(|first| first != b'@' || lines > 1 || scores == 0)
        {
            scanner.take_line(LineEnd::Any, |bytes| {
                scores += bytes.iter().filter(|byte| !byte.is_ascii_whitespace()).count();
                Ok(())
            })?;
        }
        if scores != letters {
            let name = String::from_utf8_lossy(name);
            return Err(flaw(format!(
                "the quality scores of '{name}' do not match its {letters} letters"
            )));
        }
        Ok(())
    })
}

/// Reads the records whose headers start with `mark`. After a broken one, it goes on at the next header.
fn read_records(
    scanner: &mut Scanner,
    mark: u8,
    sink: &mut dyn RecordSink,
    read_body: impl Fn(&mut Scanner, &[u8], &mut dyn RecordSink) -> Result<()>,
) -> Result<()> {
    let mut name = Vec::new();
    let mut records = 0;
    while let Some(first) = scanner.peek()? {
        let outcome = match first {
            _ if first == mark => {
                records += 1;
                read_header(scanner, &mut name)
                    .and_then(|()| read_body(scanner, &name, sink))
                    .and_then(|()| sink.end_record(Label::name_or_number(&name, records)))
            }
            b';' if mark == b'>' => skip_line(scanner),
            _ if mark == b'>' => expect_blank(scanner, "a FASTA record must start with '>'"),
            _ => expect_blank(scanner, "a FASTQ record must start with '@'"),
        };
        if let Err(error) = outcome {
            scanner.pass_over(error, sink)?;
            scanner.leave_line(LineEnd::Any)?;
            while scanner.peek()?.is_some_and(|first| first != mark) {
                skip_line(scanner)?;
            }
        }
    }
    Ok(())
}

fn skip_line(scanner: &mut Scanner) -> Result<()> {
    scanner.take_line(LineEnd::Any, |_| Ok(()))
}

/// Takes a header line, and keeps its first word.
fn read_header(scanner: &mut Scanner, name: &mut Vec<u8>) -> Result<()> {
    name.clear();
    scanner.skip(1);
    let mut is_complete = false;
    scanner.take_line(LineEnd::Any, |bytes| {
        if is_complete {
            return Ok(());
        }
        let bytes = if name.is_empty() { bytes.trim_ascii_start() } else { bytes };
        let end = bytes.iter().position(u8::is_ascii_whitespace);
        is_complete = end.is_some();
        extend_name(name, &bytes[..end.unwrap_or(bytes.len())])
    })
}

/// Takes a line of a sequence, without its blanks, and gives the number of letters. In a `NUMBERED`
/// one, digits are positions and go too.
fn read_letters<const NUMBERED: bool>(
    scanner: &mut Scanner,
    sink: &mut dyn RecordSink,
) -> Result<usize> {
    let is_blank = |byte: &u8| byte.is_ascii_whitespace() | (NUMBERED & byte.is_ascii_digit());
    // A '>' here is the next header, glued on by joining files that lack a final newline.
    let is_letter =
        |byte: &u8| byte.is_ascii_graphic() & (*byte != b'>') & !(NUMBERED & byte.is_ascii_digit());
    let mut count = 0;
    scanner.take_line(LineEnd::Any, |bytes| {
        if bytes.iter().fold(true, |all, byte| all & is_letter(byte)) {
            count += bytes.len();
            return sink.write(bytes);
        }
        bytes.split(is_blank).try_for_each(|letters| {
            count += letters.len();
            match letters.iter().find(|byte| !is_letter(byte)) {
                Some(byte) => {
                    Err(flaw(format!("'{}' cannot be part of a sequence", byte.escape_ascii())))
                }
                None => sink.write(letters),
            }
        })
    })?;
    Ok(count)
}

fn expect_blank(scanner: &mut Scanner, otherwise: &str) -> Result<()> {
    scanner.take_line(LineEnd::Any, |bytes| {
        if bytes.trim_ascii().is_empty() { Ok(()) } else { Err(flaw(otherwise)) }
    })
}
