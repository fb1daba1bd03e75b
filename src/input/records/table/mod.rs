//! CSV and TSV: one column of each row is streamed out.

mod cells;
mod edges;
mod layout;
mod quoting;

pub use layout::Layout;

use super::json_string::write_string;
use super::scanner::Scanner;
use super::sink::{Label, Landmark, RecordSink, extend_field, extend_name, lacks_name};
use crate::error::Result;
use crate::input::InputOptions;
use crate::input::peek::flaw;
use cells::{Cells, Dialect, Row};
use edges::Edges;
use quoting::{Lookout, Signs, Verdict};

/// What the user should know of a table that has been read.
#[derive(Default)]
pub struct Findings {
    pub odd_rows: Vec<String>,
    /// A guess at the quoting that may have been wrong.
    pub doubt: Option<String>,
}

impl Layout {
    pub fn read(
        &self,
        scanner: &mut Scanner,
        options: &InputOptions,
        sink: &mut dyn RecordSink,
    ) -> Result<Findings> {
        let mut cells = Cells::new(self.dialect);
        let mut header = Row::default();
        for _ in 0..=self.title_rows {
            header = cells.next_row(scanner, |_, _| ())?.unwrap_or_default();
        }
        let Dialect { separator, is_padded, .. } = self.dialect;
        let has_quotes = self.dialect.has_quotes && !self.awaits_quote;
        sink.note(Landmark::Header { end: header.bytes.end, separator, has_quotes, is_padded })?;
        (cells.watched, cells.columns) = (self.text, header.width);
        let mut id = Vec::new();
        let mut kept = vec![Vec::new(); self.kept.len()];
        let mut records = 0;
        let mut lookout = self.awaits_quote.then(Lookout::default);
        let mut signs = (separator == b'\t').then(Signs::default);
        let mut edges = Edges::default();
        loop {
            if let Some(verdict) = lookout.as_mut().and_then(|own| own.verdict(scanner, &header)) {
                lookout = None;
                signs.iter_mut().for_each(|signs| signs.add_verdict(verdict));
                match verdict {
                    Verdict::Quoted => sink.note(Landmark::Quoting)?,
                    Verdict::Unquoted | Verdict::RatherUnquoted => cells.end_quoting(),
                }
            }
            kept.iter_mut().chain([&mut id]).for_each(Vec::clear);
            let mut take = |column: usize, bytes: &[u8]| {
                if column == 0 {
                    edges.extend_label(bytes);
                }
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
            });
            // A broken row too ends the one before it.
            let Some(row) = row.transpose() else {
                let doubt = signs.and_then(Signs::doubt);
                return Ok(Findings { odd_rows: edges.remarks().collect(), doubt });
            };
            sink.note(Landmark::Line(cells.row_start))?;
            let row = row?;
            if row.is_blank() {
                continue;
            }
            records += 1;
            edges.add(&row, scanner.line);
            signs.iter_mut().for_each(|signs| signs.add(&row, scanner.line));
            let outcome = taken.and_then(|()| {
                check_row(&row, &header)?;
                sink.note(Landmark::String(row.watched.clone()))?;
                sink.note(Landmark::FieldsEnd {
                    offset: row.columns_end,
                    missing_cells: header.width.saturating_sub(row.width),
                })?;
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
