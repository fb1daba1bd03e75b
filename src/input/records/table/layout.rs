//! Finding a table's separator, its quoting and its header from its first rows.

use super::cells::{Cells, Dialect, Row};
use crate::error::Result;
use crate::input::peek::flaw;
use crate::input::records::scanner::Scanner;
use crate::input::records::sink::listed;
use crate::input::{Format, InputOptions};
use std::cmp::Reverse;
use std::path::Path;

const SAMPLE_ROWS: usize = 100;
const MOST_TITLE_ROWS: usize = 50;
const MOST_COLUMNS: usize = 16 << 10;
const LONGEST_NAME: usize = 256;

/// How a table is laid out, and where the wanted columns are.
pub struct Layout {
    pub(super) dialect: Dialect,
    /// Whether it has tabs and no quote in its first rows, so that its quoting is still unknown.
    pub(super) awaits_quote: bool,
    pub(super) title_rows: usize,
    pub(super) text: usize,
    pub(super) id: Option<usize>,
    pub(super) kept: Vec<Option<usize>>,
    /// A guess that the user should know of.
    pub remark: Option<String>,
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
        let dialect = Dialect { separator, has_quotes: true, is_padded: false };
        let quoted = Sample::of(head, is_whole, dialect);
        if separator != b'\t' {
            return quoted;
        }
        if quoted.ends_in_quotes
            || quoted.body().iter().any(|row| row.has_stray_quote || row.has_bare_quote)
        {
            return Sample::of(head, is_whole, Dialect { has_quotes: false, ..dialect });
        }
        quoted
    }

    /// The rows from the first of several cells on, if there is one.
    fn body(&self) -> &[Row] {
        &self.rows[self.rows.iter().position(|row| row.filled_width > 1).unwrap_or(0)..]
    }

    /// A row of data may hold a column's name too, so what is above a header must be unlike the table:
    /// narrower, or with a date or the like where the header has no number.
    fn may_be_header(&self, header: usize) -> bool {
        let has_numbers = self.names[header].iter().any(|name| name.parse::<f64>().is_ok());
        let has_digit = |row: usize| {
            self.names[row].iter().any(|cell| cell.bytes().any(|byte| byte.is_ascii_digit()))
        };
        let is_title = |row: usize| {
            self.rows[row].filled_width < self.rows[header].filled_width
                || (has_digit(row) && !has_numbers)
        };
        !self.rows[header].is_blank() && (0..header).all(is_title)
    }

    /// The smaller, the better a row does as the header: most rows after it fit, and it is early and wide.
    fn rank(&self, header: usize, has_field: bool, is_first_choice: bool) -> impl Ord + use<> {
        let (own, later) = (&self.rows[header], &self.rows[header + 1..]);
        let misfits = later.iter().filter(|row| !row.is_blank() && !row.fits(own)).count();
        // Under a separator that does not occur, anything is a table of one column.
        let proves_nothing = own.width == 1 && !is_first_choice;
        let lateness = if has_field { header } else { 0 };
        (
            !has_field,
            2 * misfits > later.len(),
            proves_nothing,
            lateness,
            Reverse(own.filled_width),
            misfits,
        )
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

impl Layout {
    /// `None` for a file without rows.
    pub fn find(
        head: &[u8],
        is_whole: bool,
        format: Format,
        options: &InputOptions,
    ) -> Result<Option<Layout>> {
        let separators = if format == Format::Tsv { b"\t,;|" } else { b",;\t|" };
        let samples = separators.map(|separator| Sample::best_of(head, is_whole, separator));
        let headers = samples.iter().flat_map(|sample| {
            (0..sample.names.len())
                .filter(|&row| sample.may_be_header(row))
                .map(move |row| (sample, row))
        });
        let best = headers.min_by_key(|&(sample, row)| {
            let has_field =
                !matches!(column_of(&sample.names[row], options.text_field()), Ok(None));
            sample.rank(row, has_field, sample.dialect.separator == separators[0])
        });
        match best {
            Some((sample, row)) => Layout::with_header(sample, row, options).map(Some),
            None if is_whole && !head.contains(&b'"') => Ok(None),
            None => Err(flaw("the table has no header")),
        }
    }

    fn with_header(sample: &Sample, title_rows: usize, options: &InputOptions) -> Result<Layout> {
        let names = &sample.names[title_rows];
        let required = |name| {
            let absent = || {
                flaw(format!(
                    "the table has no column '{name}'; its columns are: {}",
                    listed(names)
                ))
            };
            column_of(names, name)?.ok_or_else(absent)
        };
        let title =
            format!("has its header in row {}: what is above is taken for a title", title_rows + 1);
        let Dialect { separator, has_quotes, .. } = sample.dialect;
        let rows = &sample.rows[title_rows..];
        let is_padded = separator != b'\t' && rows[0].paddings >= rows[0].filled_width.max(2) - 1;
        Ok(Layout {
            dialect: Dialect { is_padded, ..sample.dialect },
            awaits_quote: separator == b'\t'
                && has_quotes
                && rows[0].filled_width > 1
                && !rows.iter().any(|row| row.has_quoted_cell),
            title_rows,
            text: required(options.text_field())?,
            id: match &options.id_field {
                Some(name) => Some(required(name)?),
                None => column_of(names, options.name_field()).ok().flatten(),
            },
            kept: options
                .kept_fields
                .iter()
                .map(|name| column_of(names, name))
                .collect::<Result<_>>()?,
            remark: (title_rows > 0).then_some(title),
        })
    }
}
