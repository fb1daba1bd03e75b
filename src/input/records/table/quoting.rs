//! Whether a table with tabs has quoting, where its first rows cannot tell.
//!
//! Many such tables have none, and to read one as if it had drops quotes and joins rows. So the choice waits
//! for the first quote, and the rows after it are watched for signs that it was wrong.

use super::cells::{Cells, Dialect, Row};
use crate::input::records::scanner::Scanner;
use std::path::Path;

const LOOK_BYTES: usize = 256 << 10;
const JUDGED_ROWS: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Quoted,
    Unquoted,
    /// Unquoted, though quoting would give sound rows too.
    RatherUnquoted,
}

/// The search for a table's first quote.
#[derive(Default)]
pub struct Lookout {
    /// No row that starts before this offset has one.
    clear_until: u64,
}

impl Lookout {
    /// Is asked before each row, and decides before the first with a quote.
    pub fn verdict(&mut self, scanner: &mut Scanner, header: &Row) -> Option<Verdict> {
        if scanner.offset() < self.clear_until {
            return None;
        }
        let (ahead, is_whole) = scanner.look_ahead(LOOK_BYTES);
        let quote = memchr::memchr(b'"', &ahead);
        let plain = &ahead[..quote.unwrap_or(ahead.len())];
        let rows = plain[..memchr::memrchr2(b'\n', b'\r', plain).unwrap_or(0)].trim_ascii_end();
        self.clear_until = scanner.offset() + rows.len() as u64;
        // A row that is longer than the look may have a quote anywhere.
        (rows.is_empty() && (quote.is_some() || !is_whole)).then(|| judge(&ahead, is_whole, header))
    }
}

/// The first whole rows, and whether a quoted cell was still open after them.
fn rows_of(head: &[u8], is_whole: bool, has_quotes: bool) -> (Vec<Row>, bool) {
    let mut scanner = Scanner::new(Box::new(head), Path::new(""));
    let mut cells = Cells::new(Dialect { separator: b'\t', has_quotes, is_padded: false });
    let mut rows = Vec::new();
    while rows.len() < JUDGED_ROWS {
        match cells.next_row(&mut scanner, |_, _| ()) {
            Ok(Some(row)) if is_whole || scanner.offset() < head.len() as u64 => rows.push(row),
            last => return (rows, last.is_err()),
        }
    }
    (rows, false)
}

fn judge(head: &[u8], is_whole: bool, header: &Row) -> Verdict {
    let (lines, _) = rows_of(head, is_whole, false);
    let (rows, is_open) = rows_of(head, is_whole, true);
    let fits = |row: &Row| row.is_blank() || row.fits(header);
    let is_never_closed = is_open && (is_whole || (rows.is_empty() && lines.len() > 1));
    if !lines.iter().all(fits) {
        Verdict::Quoted
    } else if is_never_closed || rows.iter().any(|row| row.has_bare_quote || !fits(row)) {
        Verdict::Unquoted
    } else if rows.iter().any(Row::could_be_rows) && !rows.iter().any(Row::needs_quoting) {
        Verdict::RatherUnquoted
    } else {
        Verdict::Quoted
    }
}

/// What speaks for and against the way in which a table's quotes are read.
#[derive(Default)]
pub struct Signs {
    is_proven: bool,
    is_rather_unquoted: bool,
    /// The line in which the first row ends that has a quoted cell, that has a quote in another cell, and that
    /// could be several rows.
    quoted: Option<u64>,
    bare: Option<u64>,
    joined: Option<u64>,
}

impl Signs {
    pub fn add_verdict(&mut self, verdict: Verdict) {
        self.is_rather_unquoted = verdict == Verdict::RatherUnquoted;
    }

    pub fn add(&mut self, row: &Row, line: u64) {
        self.is_proven |= row.needs_quoting();
        self.quoted = self.quoted.or(row.has_quoted_cell.then_some(line));
        self.bare = self.bare.or(row.has_bare_quote.then_some(line));
        self.joined = self.joined.or(row.could_be_rows().then_some(line));
    }

    pub fn doubt(self) -> Option<String> {
        match (self.joined, self.quoted.zip(self.bare)) {
            _ if self.is_proven => None,
            _ if self.is_rather_unquoted => Some(format!(
                "has rows with quotes in them, which could also be quoted cells of several lines; they were read as rows (from line {} on)",
                self.bare?
            )),
            (Some(line), _) => Some(format!(
                "has quoted cells of several lines, which could also be rows with quotes in them; they were read as cells (the first ends in line {line})"
            )),
            (_, Some((quoted, bare))) => Some(format!(
                "was read with quoting, so a cell in line {quoted} lost its quotes, but line {bare} has a quote as plain text"
            )),
            _ => None,
        }
    }
}
