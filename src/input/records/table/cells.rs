//! The cells of a table's rows, in pieces.
//!
//! The parser takes any quotes, and would drop a stray one or let it swallow the rows after it. So each
//! quoted cell is checked against what was made of it.

use crate::error::Result;
use crate::input::peek::flaw;
use crate::input::records::scanner::{LineEnd, Scanner};
use csv_core::{ReadFieldResult, ReaderBuilder};
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: u8,
    pub has_quotes: bool,
}

pub struct Cells {
    parser: csv_core::Reader,
    dialect: Dialect,
    piece: Vec<u8>,
    /// The column whose place each row gives.
    pub watched: usize,
    /// Where the row that was begun last starts.
    pub row_start: u64,
}

#[derive(Default)]
pub struct Row {
    /// Its cells, and those up to the last that is not empty.
    pub width: usize,
    pub filled_width: usize,
    pub has_stray_quote: bool,
    /// Whether a cell that is not quoted has a quote, which a writer that quotes never leaves.
    pub has_bare_quote: bool,
    /// Where it lies in the file, without its line end, and where the watched cell does.
    pub bytes: Range<u64>,
    pub watched: Range<u64>,
}

fn quotes_in(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'"', bytes).count()
}

impl Cells {
    pub fn new(dialect: Dialect) -> Cells {
        let mut parser =
            ReaderBuilder::new().delimiter(dialect.separator).quoting(dialect.has_quotes).build();
        // It would drop a byte-order mark from its first input, and take nothing left for the end.
        parser.read_field(b"\n", &mut [0]);
        Cells { parser, dialect, piece: vec![0; 16 << 10], watched: 0, row_start: 0 }
    }

    /// Gives `visit` the pieces of each cell of the next row, with its column.
    pub fn next_row(
        &mut self,
        scanner: &mut Scanner,
        mut visit: impl FnMut(usize, &[u8]),
    ) -> Result<Option<Row>> {
        self.row_start = scanner.offset();
        while scanner
            .bytes()?
            .iter()
            .find(|&&byte| byte != b' ')
            .is_some_and(|byte| b"\r\n".contains(byte))
        {
            scanner.take_line(LineEnd::Any, |_| Ok(()))?;
        }
        if scanner.peek()?.is_none() {
            return Ok(None);
        }
        self.row_start = scanner.offset();
        let mut row = Row { bytes: self.row_start..0, ..Row::default() };
        loop {
            let mut cell = scanner.offset()..scanner.offset();
            let is_quoted = self.dialect.has_quotes && scanner.peek()? == Some(b'"');
            let (mut quotes_read, mut quotes_written, mut last_byte) = (0, 0, None);
            let ends_row = loop {
                let bytes = scanner.bytes()?;
                let has_ended = bytes.is_empty();
                let input = if has_ended { b"\n" } else { bytes };
                let (outcome, read, written) = self.parser.read_field(input, &mut self.piece);
                let ends_row = match outcome {
                    ReadFieldResult::Field { record_end } => Some(record_end),
                    _ if has_ended => return Err(flaw("the file ends inside a quoted cell")),
                    _ => None,
                };
                let own = &input[..read.saturating_sub(ends_row.is_some().into())];
                cell.end += own.len() as u64;
                last_byte = own.last().copied().or(last_byte);
                quotes_read += if is_quoted { quotes_in(own) } else { 0 };
                quotes_written += quotes_in(&self.piece[..written]);
                scanner.skip_lines(if has_ended { 0 } else { read });
                visit(row.width, &self.piece[..written]);
                if let Some(ends_row) = ends_row {
                    break ends_row;
                }
            };
            row.has_stray_quote |=
                is_quoted && (last_byte != Some(b'"') || quotes_read != 2 * quotes_written + 2);
            row.has_bare_quote |= !is_quoted && quotes_written > 0;
            row.bytes.end = cell.end;
            if row.width == self.watched {
                row.watched = cell;
            }
            row.width += 1;
            if last_byte.is_some() {
                row.filled_width = row.width;
            }
            if ends_row {
                return Ok(Some(row));
            }
        }
    }
}

impl Row {
    pub fn is_blank(&self) -> bool {
        self.filled_width == 0
    }

    /// Spreadsheets leave empty cells at the end of a row, or of the header.
    pub fn fits(&self, header: &Row) -> bool {
        !self.has_stray_quote
            && self.width >= header.filled_width
            && self.filled_width <= header.width
    }
}
