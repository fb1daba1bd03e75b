//! Whole files, and lines.

use super::scanner::Scanner;
use super::{Label, Landmark, RecordSink};
use crate::error::Result;

pub fn read_whole(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    scanner.take_rest(|bytes| sink.write(bytes))?;
    sink.note(Landmark::String(0..scanner.offset()))?;
    sink.end_record(Label::File)
}

pub fn read_lines(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    loop {
        let start = scanner.offset();
        sink.note(Landmark::Line(start))?;
        if scanner.peek()?.is_none() {
            return Ok(());
        }
        let mut len = 0;
        let mut written = Ok(());
        scanner.take_line(scanner.line_end, |bytes| {
            len += bytes.len() as u64;
            if written.is_ok() {
                written = sink.write(bytes);
            }
            Ok(())
        })?;
        if len > 0 {
            sink.note(Landmark::String(start..start + len))?;
            (written.and_then(|()| sink.end_record(Label::Number(scanner.line))))
                .or_else(|error| scanner.pass_over(error, sink))?;
        }
    }
}
