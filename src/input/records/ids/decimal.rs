//! Ids as people write them: `15496 995`, `15496,995` or `[15496, 995]`.

use super::stream::Records;
use crate::error::Result;
use crate::input::peek::flaw;
use crate::input::records::scanner::Scanner;
use crate::input::records::{Label, RecordSink};

#[derive(Default)]
struct Parser {
    open: Option<u32>,
}

impl Parser {
    fn push(&mut self, bytes: &[u8], ids: &mut Vec<u32>) -> std::result::Result<(), String> {
        for &byte in bytes {
            match byte {
                b'0'..=b'9' => {
                    let tens = self.open.unwrap_or(0).checked_mul(10);
                    let id = tens.and_then(|tens| tens.checked_add((byte - b'0').into()));
                    self.open = Some(id.ok_or("an id has more than 32 bits")?);
                }
                b' ' | b',' | b'\t' | b'\r' | b'\n' | b'[' | b']' => ids.extend(self.open.take()),
                _ => {
                    let byte = byte.escape_ascii();
                    return Err(format!(
                        "ids are numbers between spaces or commas, and '{byte}' is neither"
                    ));
                }
            }
        }
        Ok(())
    }
}

/// The error is only the cause.
pub fn parse_ids(text: &[u8]) -> std::result::Result<Vec<u32>, String> {
    let mut parser = Parser::default();
    let mut ids = Vec::new();
    parser.push(text, &mut ids)?;
    ids.extend(parser.open);
    Ok(ids)
}

/// A line is a record.
pub fn read_decimal(scanner: &mut Scanner, sink: &mut dyn RecordSink) -> Result<()> {
    let mut ids = Vec::new();
    while scanner.peek()?.is_some() {
        let mut parser = Parser::default();
        let mut records = Records::new(sink, None);
        let mut take = |bytes: &[u8]| {
            ids.clear();
            parser.push(bytes, &mut ids).map_err(flaw)?;
            records.write(&ids)
        };
        let mut taken = Ok(());
        scanner.take_line(scanner.line_end, |bytes| {
            if taken.is_ok() {
                taken = take(bytes);
            }
            Ok(())
        })?;
        let outcome =
            taken.and_then(|()| take(b" ")).and_then(|()| records.end(Label::Number(scanner.line)));
        outcome.or_else(|error| scanner.pass_over(error, sink))?;
    }
    Ok(())
}
