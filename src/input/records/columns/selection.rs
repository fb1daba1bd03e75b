//! Which leaves the options ask for, and how their rows become records.

use super::cell::{Cell, Column, Sort};
use crate::error::{Error, ErrorKind, Result};
use crate::input::InputOptions;
use crate::input::peek::flaw;
use crate::input::records::json_string::write_string;
use crate::input::records::sink::{
    Label, Landmark, RecordSink, extend_field, extend_name, lacks_name, listed,
};
use std::ops::Range;
use std::path::Path;

const EVERY: &str = "[]";

pub struct Leaf {
    /// As a field's name spells it: `messages[].content`.
    pub path: String,
    pub sort: Sort,
}

impl Leaf {
    /// Whether it is the table's field of this name, or lies below that.
    pub fn is_in_field(&self, name: &str) -> bool {
        let rest = self.path.strip_prefix(name);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
    }
}

/// A kept field, whose values come from the columns of these numbers.
enum Kept {
    Value(usize),
    List(usize),
    Object(Vec<(String, Kept)>),
}

pub struct Selection<'s> {
    options: &'s InputOptions,
    path: &'s Path,
    /// The leaf of each column that is read. The text's is the first.
    pub leaves: Vec<usize>,
    id: Option<usize>,
    kept: Vec<Option<Kept>>,
    /// Whether each column is part of a kept field.
    is_kept: Vec<bool>,
}

impl<'s> Selection<'s> {
    pub fn new(
        leaves: &[Leaf],
        options: &'s InputOptions,
        path: &'s Path,
    ) -> Result<Selection<'s>> {
        let find = |name: &str, fits: fn(Sort) -> bool| {
            leaves.iter().position(|leaf| leaf.path == name && fits(leaf.sort))
        };
        let paths = |fits: fn(Sort) -> bool| {
            listed(leaves.iter().filter(|leaf| fits(leaf.sort)).map(|leaf| &leaf.path))
        };
        let (is_text, is_read) = (|sort| sort == Sort::Text, |sort| sort != Sort::Other);
        let field = options.text_field();
        let text = find(field, is_text).ok_or_else(|| {
            let (strings, setting) = (paths(is_text), options.role.setting("field"));
            flaw(format!("it has no string column '{field}'; its string columns are: {strings} ({setting} names one)"))
        })?;
        let mut selection = Selection {
            options,
            path,
            leaves: vec![text],
            id: None,
            kept: Vec::new(),
            is_kept: vec![false],
        };
        selection.id = find(options.name_field(), is_read).map(|leaf| selection.column_of(leaf));
        if let (None, Some(name)) = (selection.id, &options.id_field) {
            let names = paths(is_read);
            return Err(flaw(format!(
                "it has no column '{name}' of strings, numbers or other single values; those are: {names}"
            )));
        }
        for name in &options.kept_fields {
            let kept = selection.keep(leaves, name)?;
            selection.kept.push(kept);
        }
        Ok(selection)
    }

    fn column_of(&mut self, leaf: usize) -> usize {
        self.leaves.iter().position(|&own| own == leaf).unwrap_or_else(|| {
            self.leaves.push(leaf);
            self.is_kept.push(false);
            self.leaves.len() - 1
        })
    }

    fn keep(&mut self, leaves: &[Leaf], name: &str) -> Result<Option<Kept>> {
        let mut keys = Vec::new();
        for (number, Leaf { path, sort }) in leaves.iter().enumerate() {
            match path.strip_prefix(name) {
                Some("" | EVERY) if *sort == Sort::Other => {
                    return Err(flaw(format!(
                        "the column '{path}' is of a type that cannot be kept"
                    )));
                }
                Some("" | EVERY) => {
                    let column = self.column_of(number);
                    self.is_kept[column] = true;
                    return Ok(Some(if path.contains(EVERY) {
                        Kept::List(column)
                    } else {
                        Kept::Value(column)
                    }));
                }
                Some(rest)
                    if rest.starts_with(EVERY)
                        || (rest.starts_with('.') && name.contains(EVERY)) =>
                {
                    return Err(flaw(format!(
                        "'{name}' is a list of records or lists: keep its parts, such as '{path}'"
                    )));
                }
                Some(rest) if rest.starts_with('.') => {
                    let key =
                        rest[1..].split('.').next().unwrap_or_default().trim_end_matches(EVERY);
                    keys.extend((keys.last() != Some(&key)).then_some(key));
                }
                _ => {}
            }
        }
        let mut members = Vec::new();
        for key in keys {
            members.extend(
                self.keep(leaves, &format!("{name}.{key}"))?.map(|kept| (key.to_owned(), kept)),
            );
        }
        Ok((!members.is_empty()).then_some(Kept::Object(members)))
    }

    /// Reads so many rows of `columns`, which are those of [`Selection::leaves`]. They count from 0.
    pub fn read_rows(
        &self,
        columns: &mut [Box<dyn Column>],
        rows: Range<u64>,
        sink: &mut dyn RecordSink,
    ) -> Result<()> {
        let mut id = Vec::new();
        let mut values = vec![Values::default(); columns.len()];
        for row in rows {
            id.clear();
            let mut has_text = false;
            // The columns must stay in step, so a fault of the record waits for the row's end.
            let mut taken = Ok(());
            for (number, (column, values)) in columns.iter_mut().zip(&mut values).enumerate() {
                values.json.clear();
                values.open = None;
                let mut take = |cell: Cell| {
                    let bytes = cell.bytes();
                    if self.id == Some(number) {
                        extend_name(&mut id, bytes)?;
                    }
                    if self.is_kept[number] {
                        values.add(cell)?;
                    }
                    if number == 0 && matches!(cell, Cell::Text(_)) {
                        if std::mem::replace(&mut has_text, true) {
                            sink.write(b"\n")?;
                        }
                        sink.note(Landmark::Value)?;
                    }
                    if number == 0 { sink.write(bytes) } else { Ok(()) }
                };
                column.next_row(&mut |cell| {
                    if taken.is_ok() {
                        taken = take(cell);
                    }
                    Ok(())
                })?;
                values.close();
            }
            let outcome = taken.and_then(|()| self.end_row(&id, &values, row + 1, sink));
            outcome.or_else(|error| sink.pass_over(self.locate(error, row + 1)))?;
        }
        Ok(())
    }

    fn end_row(
        &self,
        id: &[u8],
        values: &[Values],
        number: u64,
        sink: &mut dyn RecordSink,
    ) -> Result<()> {
        if self.options.id_field.is_some() && id.is_empty() {
            return Err(lacks_name(self.options.name_field()));
        }
        for (number, kept) in self.kept.iter().enumerate() {
            if let Some(kept) = kept {
                let mut json = Vec::new();
                kept.write(values, &mut json);
                sink.keep_field(number, &json)?;
            }
        }
        sink.end_record(Label::name_or_number(id, number))
    }

    fn locate(&self, error: Error, row: u64) -> Error {
        match error.kind() {
            ErrorKind::BadInput { detail, .. } => {
                Error::bad_input(self.path, None, format!("row {row}: {detail}"))
            }
            _ => error,
        }
    }
}

/// A row's values in one column, as JSON with commas between them.
#[derive(Clone, Default)]
struct Values {
    json: Vec<u8>,
    /// The string that may go on.
    open: Option<Vec<u8>>,
}

impl Values {
    fn add(&mut self, cell: Cell) -> Result<()> {
        if !matches!(cell, Cell::More(_)) {
            self.close();
            let comma: &[u8] = if self.json.is_empty() { b"" } else { b"," };
            extend_field(&mut self.json, comma)?;
        }
        match cell {
            Cell::Text(bytes) | Cell::More(bytes) => {
                extend_field(self.open.get_or_insert_default(), bytes)
            }
            Cell::Literal(literal) => extend_field(&mut self.json, literal.as_bytes()),
        }
    }

    fn close(&mut self) {
        self.open.take().inspect(|text| write_string(text, &mut self.json));
    }
}

impl Kept {
    fn write(&self, values: &[Values], json: &mut Vec<u8>) {
        match self {
            Kept::Value(column) if values[*column].json.is_empty() => json.extend(b"null"),
            Kept::Value(column) => json.extend(&values[*column].json),
            Kept::List(column) => json.extend(b"[".iter().chain(&values[*column].json).chain(b"]")),
            Kept::Object(members) => {
                for (index, (key, member)) in members.iter().enumerate() {
                    json.push(if index == 0 { b'{' } else { b',' });
                    write_string(key.as_bytes(), json);
                    json.push(b':');
                    member.write(values, json);
                }
                json.push(b'}');
            }
        }
    }
}
