//! CSV and TSV: finding the separator and the header in a file's start, and streaming one column.
//!
//! The parser takes any quotes, and would drop a stray one or let it swallow the rows after it. So each
//! quoted cell is checked against what was made of it.

use super::json_string::write_string;
use super::scanner::{LineEnd, Scanner};
use super::sink::{Label, RecordSink, extend_field, extend_name, lacks_name, listed};
use crate::error::Result;
use crate::input::peek::flaw;
use crate::input::{Format, InputOptions};
use csv_core::{ReadFieldResult, ReaderBuilder};
use std::cmp::Reverse;
use std::path::Path;

/// The rows in which a header is looked for, and so those that must agree with it.
const SAMPLE_ROWS: usize = 100;
const MOST_TITLE_ROWS: usize = 50;

#[derive(Clone, Copy)]
struct Dialect {
    separator: u8,
    has_quotes: bool,
}

struct Cells {
    parser: csv_core::Reader,
    dialect: Dialect,
    piece: Vec<u8>,
}

#[derive(Default)]
struct Row {
    /// Its cells, and those up to the last that is not empty.
    width: usize,
    filled_width: usize,
    has_stray_quote: bool,
    /// Whether a cell that is not quoted has a quote, which a writer that quotes never leaves.
    has_bare_quote: bool,
}

fn quotes_in(bytes: &[u8]) -> usize {
    memchr::memchr_iter(b'"', bytes).count()
}

impl Cells {
    fn new(dialect: Dialect) -> Cells {
        let mut parser =
            ReaderBuilder::new().delimiter(dialect.separator).quoting(dialect.has_quotes).build();
        // It would drop a byte-order mark from its first input, and take nothing left for the end.
        parser.read_field(b"\n", &mut [0]);
        Cells { parser, dialect, piece: vec![0; 16 << 10] }
    }

    /// Gives `visit` the pieces of each cell of the next row, with its column.
    fn next_row(
        &mut self,
        scanner: &mut Scanner,
        mut visit: impl FnMut(usize, &[u8]),
    ) -> Result<Option<Row>> {
        while scanner.peek()?.is_some_and(|byte| b"\r\n".contains(&byte)) {
            scanner.take_line(LineEnd::Any, |_| Ok(()))?;
        }
        if scanner.peek()?.is_none() {
            return Ok(None);
        }
        let mut row = Row::default();
        loop {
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
    fn is_blank(&self) -> bool {
        self.filled_width == 0
    }

    /// Spreadsheets leave empty cells at the end of a row, or of the header.
    fn fits(&self, header: &Row) -> bool {
        !self.has_stray_quote
            && self.width >= header.filled_width
            && self.filled_width <= header.width
    }
}

/// The first rows of a file, as one dialect reads them.
struct Sample {
    dialect: Dialect,
    rows: Vec<Row>,
    /// The cells of those that may be the header.
    names: Vec<Vec<String>>,
    ends_in_quotes: bool,
}

impl Sample {
    fn of(head: &[u8], is_whole: bool, dialect: Dialect) -> Sample {
        const MOST_COLUMNS: usize = 16 << 10;
        const LONGEST_NAME: usize = 256;
        let mut sample =
            Sample { dialect, rows: Vec::new(), names: Vec::new(), ends_in_quotes: false };
        let mut scanner = Scanner::new(Box::new(head), Path::new(""));
        let mut cells = Cells::new(dialect);
        let mut names_left = 2 * MOST_COLUMNS;
        while sample.rows.len() < SAMPLE_ROWS {
            let mut names = Vec::<Vec<u8>>::new();
            let row = cells.next_row(&mut scanner, |column, bytes| {
                if column < MOST_COLUMNS.min(names_left) {
                    names.resize(column + 1, Vec::new());
                    let room = LONGEST_NAME - names[column].len();
                    names[column].extend(bytes.iter().take(room));
                }
            });
            sample.ends_in_quotes = row.is_err() && is_whole;
            let is_cut =
                !is_whole && scanner.offset() == head.len() as u64 && !sample.rows.is_empty();
            let Some(row) = row.ok().flatten().filter(|_| !is_cut) else { break };
            if sample.rows.len() < MOST_TITLE_ROWS {
                names_left -= names.len();
                sample.names.push(
                    names.iter().map(|name| String::from_utf8_lossy(name).trim().into()).collect(),
                );
            }
            sample.rows.push(row);
        }
        sample
    }

    /// Tabs are often written with no quoting at all, and then a quote is text.
    fn best_of(head: &[u8], is_whole: bool, separator: u8) -> Sample {
        let quoted = Sample::of(head, is_whole, Dialect { separator, has_quotes: true });
        let is_odd = quoted.ends_in_quotes
            || quoted.rows.iter().any(|row| row.has_stray_quote || row.has_bare_quote);
        match separator == b'\t' && is_odd {
            true => Sample::of(head, is_whole, Dialect { separator, has_quotes: false }),
            false => quoted,
        }
    }

    /// The smaller, the more a row looks like the header: most of those after it fit, and it is wide.
    fn rank(&self, header: usize) -> impl Ord + use<> {
        let (own, later) = (&self.rows[header], &self.rows[header + 1..]);
        let misfits = later.iter().filter(|row| !row.is_blank() && !row.fits(own)).count();
        (2 * misfits > later.len(), Reverse(own.filled_width), header, misfits)
    }
}

/// The column that has this name, or else this name in another case.
fn column_of(names: &[String], wanted: &str) -> Result<Option<usize>> {
    let lower = wanted.trim().to_lowercase();
    let having = |is: &dyn Fn(&String) -> bool| {
        (0..names.len()).filter(|&at| is(&names[at])).collect::<Vec<_>>()
    };
    let exact = having(&|name| name == wanted);
    match if exact.is_empty() { having(&|name| name.to_lowercase() == lower) } else { exact }[..] {
        [] => Ok(None),
        [column] => Ok(Some(column)),
        _ => Err(flaw(format!("the table has more than one column '{wanted}'"))),
    }
}

/// How a table is laid out, and where the wanted columns are.
pub struct Layout {
    dialect: Dialect,
    title_rows: usize,
    text: usize,
    id: Option<usize>,
    kept: Vec<Option<usize>>,
}

impl Layout {
    /// `None` for a file without rows.
    pub fn find(
        head: &[u8],
        is_whole: bool,
        format: Format,
        options: &InputOptions,
    ) -> Result<Option<Layout>> {
        let field = options.text_field();
        // The least rank, and what a header of that rank gives.
        let mut best = None;
        for &separator in if format == Format::Tsv { b"\t,;|" } else { b",;\t|" } {
            let sample = Sample::best_of(head, is_whole, separator);
            for (row, names) in
                sample.names.iter().enumerate().filter(|&(row, _)| !sample.rows[row].is_blank())
            {
                let rank = (matches!(column_of(names, field), Ok(None)), sample.rank(row));
                if best.as_ref().is_none_or(|(least, _)| rank < *least) {
                    best = Some((rank, (sample.dialect, row, names.clone())));
                }
            }
        }
        let Some((_, (dialect, title_rows, names))) = best else {
            let is_blank = is_whole && !head.contains(&b'"');
            return if is_blank { Ok(None) } else { Err(flaw("the table has no header")) };
        };
        let absent = |name| {
            flaw(format!("the table has no column '{name}'; its columns are: {}", listed(&names)))
        };
        let text = column_of(&names, field)?.ok_or_else(|| absent(field))?;
        let id = match &options.id_field {
            Some(name) => Some(column_of(&names, name)?.ok_or_else(|| absent(name))?),
            None => column_of(&names, options.name_field()).ok().flatten(),
        };
        let kept = options
            .kept_fields
            .iter()
            .map(|name| column_of(&names, name))
            .collect::<Result<_>>()?;
        Ok(Some(Layout { dialect, title_rows, text, id, kept }))
    }

    pub fn read(
        &self,
        scanner: &mut Scanner,
        options: &InputOptions,
        sink: &mut dyn RecordSink,
    ) -> Result<()> {
        let mut cells = Cells::new(self.dialect);
        let mut header = Row::default();
        for _ in 0..=self.title_rows {
            header = cells.next_row(scanner, |_, _| ())?.unwrap_or_default();
        }
        let mut id = Vec::new();
        let mut kept = vec![Vec::new(); self.kept.len()];
        let mut records = 0;
        loop {
            kept.iter_mut().chain([&mut id]).for_each(Vec::clear);
            let mut take = |column: usize, bytes: &[u8]| {
                if self.id == Some(column) {
                    extend_name(&mut id, bytes)?;
                }
                for (_, value) in
                    self.kept.iter().zip(&mut kept).filter(|(own, _)| **own == Some(column))
                {
                    extend_field(value, bytes)?;
                }
                if column == self.text { sink.write(bytes) } else { Ok(()) }
            };
            let mut taken = Ok(());
            let row = cells.next_row(scanner, |column, bytes| {
                if taken.is_ok() {
                    taken = take(column, bytes);
                }
            })?;
            let Some(row) = row else { return Ok(()) };
            if row.is_blank() {
                continue;
            }
            records += 1;
            let outcome = taken.and_then(|()| {
                check_row(&row, &header)?;
                if options.id_field.is_some() && id.is_empty() {
                    return Err(lacks_name(options.name_field()));
                }
                for (number, value) in
                    kept.iter().enumerate().filter(|&(number, _)| self.kept[number].is_some())
                {
                    let mut json = Vec::new();
                    write_string(value, &mut json);
                    sink.keep_field(number, &json)?;
                }
                sink.end_record(Label::name_or_number(&id, records))
            });
            outcome.or_else(|error| scanner.pass_over(error, sink))?;
        }
    }
}

fn check_row(row: &Row, header: &Row) -> Result<()> {
    match row.fits(header) {
        true => Ok(()),
        false if row.has_stray_quote => Err(flaw("a quoted cell has a quote that is not doubled")),
        false => Err(flaw(format!(
            "the row has {} cells, and the header {}",
            row.width, header.filled_width
        ))),
    }
}
