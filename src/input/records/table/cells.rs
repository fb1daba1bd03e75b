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
    /// Whether the spaces after a separator belong to it.
    pub is_padded: bool,
}

pub struct Cells {
    parser: csv_core::Reader,
    dialect: Dialect,
    piece: Vec<u8>,
    /// The column whose place each row gives.
    pub watched: usize,
    /// Those of the header. Any further cells of a row must be empty.
    pub columns: usize,
    /// Where the row that was begun last starts.
    pub row_start: u64,
}

#[derive(Default)]
pub struct Row {
    /// Its cells, and those up to the last that is not empty.
    pub width: usize,
    pub filled_width: usize,
    pub filled_cells: usize,
    /// The separators that a space follows.
    pub paddings: usize,
    pub has_stray_quote: bool,
    /// Whether a cell that is not quoted has a quote, which a writer that quotes never leaves.
    pub has_bare_quote: bool,
    pub has_quoted_cell: bool,
    /// What its quoted cells hold, if tabs part them.
    inner_quotes: usize,
    inner_tabs: usize,
    inner_line_ends: usize,
    /// Where it lies in the file, without its line end, and where the watched cell does.
    pub bytes: Range<u64>,
    pub watched: Range<u64>,
    /// Where the last of its cells ends that the header has a column for.
    pub columns_end: u64,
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
        Cells { parser, dialect, piece: vec![0; 16 << 10], watched: 0, columns: 0, row_start: 0 }
    }

    /// From the next row on, a quote is text.
    pub fn end_quoting(&mut self) {
        let Cells { parser, dialect, .. } =
            Cells::new(Dialect { has_quotes: false, ..self.dialect });
        (self.parser, self.dialect) = (parser, dialect);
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
            if row.width > 0 && scanner.peek()? == Some(b' ') {
                row.paddings += 1;
                while self.dialect.is_padded && scanner.peek()? == Some(b' ') {
                    scanner.skip(1);
                }
            }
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
                if is_quoted && self.dialect.separator == b'\t' {
                    row.inner_tabs += memchr::memchr_iter(b'\t', own).count();
                    row.inner_line_ends += memchr::memchr2_iter(b'\n', b'\r', own).count();
                }
                scanner.skip_lines(if has_ended { 0 } else { read });
                visit(row.width, &self.piece[..written]);
                if let Some(ends_row) = ends_row {
                    break ends_row;
                }
            };
            row.has_stray_quote |=
                is_quoted && (last_byte != Some(b'"') || quotes_read != 2 * quotes_written + 2);
            row.has_bare_quote |= !is_quoted && quotes_written > 0;
            row.has_quoted_cell |= is_quoted;
            row.inner_quotes += if is_quoted { quotes_written } else { 0 };
            row.bytes.end = cell.end;
            if row.width < self.columns {
                row.columns_end = cell.end;
            }
            if row.width == self.watched {
                row.watched = cell;
            }
            row.width += 1;
            if last_byte.is_some() {
                row.filled_width = row.width;
                row.filled_cells += 1;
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

    /// Whether it has the tabs of several rows, and the lines for them.
    pub fn could_be_rows(&self) -> bool {
        let tabs = self.width - 1;
        self.inner_tabs > 0
            && self.inner_tabs.is_multiple_of(tabs)
            && self.inner_tabs <= tabs * self.inner_line_ends
    }

    /// Whether only a writer that quotes would have written it.
    pub fn needs_quoting(&self) -> bool {
        let is_divided = self.inner_tabs + self.inner_line_ends > 0 && !self.could_be_rows();
        !self.has_stray_quote && (self.inner_quotes > 0 || is_divided)
    }

    /// Spreadsheets leave empty cells at the end of a row, or of the header.
    pub fn fits(&self, header: &Row) -> bool {
        !self.has_stray_quote
            && self.width >= header.filled_width
            && self.filled_width <= header.width
    }
}
