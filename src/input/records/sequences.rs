//! FASTA and FASTQ. The usual parsers hold a whole record, and a chromosome must not have to fit.

use super::scanner::{LineEnd, Scanner};
use super::{Label, RecordSink, extend_name, flaw};
use crate::error::Result;

pub fn read_fasta(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    let mut name = Vec::new();
    let mut records = 0;
    while let Some(first) = scanner.peek()? {
        match first {
            b'>' => {
                if records > 0 {
                    sink.end_record(Label::name_or_number(&name, records))?;
                }
                records += 1;
                read_header(scanner, &mut name)?;
            }
            b';' => scanner.take_line(LineEnd::Any, |_| Ok(()))?,
            _ if records == 0 => expect_blank(scanner, "a FASTA record must start with '>'")?,
            _ => drop(read_letters(scanner, sink)?),
        }
    }
    if records > 0 { sink.end_record(Label::name_or_number(&name, records)) } else { Ok(()) }
}

pub fn read_fastq(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    let mut name = Vec::new();
    let mut records = 0;
    while let Some(first) = scanner.peek()? {
        if first != b'@' {
            expect_blank(scanner, "a FASTQ record must start with '@'")?;
            continue;
        }
        read_header(scanner, &mut name)?;
        let mut letters = 0;
        let mut scores = 0;
        loop {
            match scanner.peek()? {
                Some(b'+') => break scanner.take_line(LineEnd::Any, |_| Ok(()))?,
                Some(b'@') | None => return Err(flaw("a FASTQ record ends before its '+' line")),
                Some(_) => letters += read_letters(scanner, sink)?,
            }
        }
        // A line of scores may start with '@', so only their number says where they end.
        while scores < letters && scanner.peek()?.is_some() {
            scanner.take_line(LineEnd::Any, |bytes| {
                scores += bytes.iter().filter(|byte| !byte.is_ascii_whitespace()).count();
                Ok(())
            })?;
        }
        if scores != letters {
            let name = String::from_utf8_lossy(&name);
            return Err(flaw(format!(
                "the quality scores of '{name}' do not match its {letters} letters"
            )));
        }
        records += 1;
        sink.end_record(Label::name_or_number(&name, records))?;
    }
    Ok(())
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

/// Takes a line of a sequence, without its blanks, and gives the number of letters.
fn read_letters(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<usize> {
    // A '>' here is the next header, glued on by joining files that lack a final newline.
    let is_letter = |byte: &u8| byte.is_ascii_graphic() & (*byte != b'>');
    let mut count = 0;
    scanner.take_line(LineEnd::Any, |bytes| {
        if bytes.iter().fold(true, |all, byte| all & is_letter(byte)) {
            count += bytes.len();
            return sink.write(bytes);
        }
        bytes.split(u8::is_ascii_whitespace).try_for_each(|letters| {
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
