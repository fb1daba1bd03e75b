//! Whole files, and lines.

use super::scanner::{LineEnd, Scanner};
use super::{Label, RecordSink};
use crate::error::Result;

pub fn read_whole(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    scanner.take_rest(|bytes| sink.write(bytes))?;
    sink.end_record(Label::File)
}

pub fn read_lines(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    while scanner.peek()?.is_some() {
        let mut is_empty = true;
        scanner.take_line(LineEnd::Lf, |bytes| {
            is_empty = false;
            sink.write(bytes)
        })?;
        if !is_empty {
            sink.end_record(Label::Number(scanner.line))?;
        }
    }
    Ok(())
}
