//! Whole files, and lines.

use super::scanner::Scanner;
use super::{Label, RecordSink};
use crate::error::Result;

pub fn read_whole(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    scanner.take_rest(|bytes| sink.write(bytes))?;
    sink.end_record(Label::File)
}

pub fn read_lines(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    while scanner.peek()?.is_some() {
        let mut is_empty = true;
        let mut written = Ok(());
        scanner.take_line(scanner.line_end, |bytes| {
            is_empty = false;
            if written.is_ok() {
                written = sink.write(bytes);
            }
            Ok(())
        })?;
        if !is_empty {
            (written.and_then(|()| sink.end_record(Label::Number(scanner.line))))
                .or_else(|error| scanner.pass_over(error, sink))?;
        }
    }
    Ok(())
}
