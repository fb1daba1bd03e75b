//! CSV and TSV: one column of each row is streamed out.

mod cells;
mod layout;

pub use layout::Layout;

use super::json_string::write_string;
use super::scanner::Scanner;
use super::sink::{Label, Landmark, RecordSink, extend_field, extend_name, lacks_name};
use crate::error::Result;
use crate::input::InputOptions;
use crate::input::peek::flaw;
use cells::{Cells, Dialect, Row};

impl Layout {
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
        let Dialect { separator, has_quotes } = self.dialect;
        sink.note(Landmark::Header { end: header.bytes.end, separator, has_quotes })?;
        cells.watched = self.text;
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
            });
            // A broken row too ends the one before it.
            let Some(row) = row.transpose() else { return Ok(()) };
            sink.note(Landmark::Line(cells.row_start))?;
            let row = row?;
            if row.is_blank() {
                continue;
            }
            records += 1;
            let outcome = taken.and_then(|()| {
                check_row(&row, &header)?;
                sink.note(Landmark::String(row.watched.clone()))?;
                // The cells past the header's are empty, so each is one separator.
                let offset = row.bytes.end - row.width.saturating_sub(header.width) as u64;
                sink.note(Landmark::FieldsEnd {
                    offset,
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
