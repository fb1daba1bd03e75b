//! Rows of units below a header, and of totals at the end. They fit the table, so they are read as records,
//! but the user is told of what looks like one.

use super::cells::Row;

const TOTALS: [&[u8]; 4] = [b"total", b"totals", b"grand total", b"sum"];
const LONGEST_LABEL: usize = 16;

#[derive(Clone, Copy)]
struct Edge {
    line: u64,
    filled_cells: usize,
    says_total: bool,
}

#[derive(Default)]
pub struct Edges {
    /// The start of the open row's first cell.
    label: Vec<u8>,
    first: Option<Edge>,
    last: Option<Edge>,
    /// Of the rows between those two.
    fewest_filled_cells: Option<usize>,
}

impl Edges {
    pub fn extend_label(&mut self, bytes: &[u8]) {
        self.label.extend(bytes.iter().take(LONGEST_LABEL - self.label.len()));
    }

    pub fn add(&mut self, row: &Row, line: u64) {
        let says_total =
            TOTALS.iter().any(|word| word.eq_ignore_ascii_case(self.label.trim_ascii()));
        self.label.clear();
        let edge =
            Edge { line, filled_cells: row.filled_cells, says_total: says_total && row.width > 1 };
        if self.first.is_none() {
            self.first = Some(edge);
        } else if let Some(Edge { filled_cells, .. }) = self.last.replace(edge) {
            self.fewest_filled_cells =
                Some(self.fewest_filled_cells.unwrap_or(usize::MAX).min(filled_cells));
        }
    }

    pub fn remarks(&self) -> impl Iterator<Item = String> {
        let is_sparse =
            |edge: &Edge| self.fewest_filled_cells.is_some_and(|fewest| edge.filled_cells < fewest);
        let units = self.first.filter(is_sparse).map(|edge| ("first", "units", edge.line));
        let totals = self.last.filter(|edge| edge.says_total || is_sparse(edge));
        units.into_iter().chain(totals.map(|edge| ("last", "totals", edge.line))).map(|(place, kind, line)| {
            format!("has a {place} row that may be one of {kind} (line {line}): it is read as a record")
        })
    }
}
