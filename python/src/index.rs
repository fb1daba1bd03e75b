//! An open index.

use crate::errors::raise;
use crate::fork::Shared;
use crate::jobs::{self, Cell, Emit, Row, Rows, Stop, bytes_of};
use crate::notices::Notices;
use crate::settings::Settings;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyIterator};
use sbtree::{Document, Repeat, Result};
use std::collections::HashMap;
use std::path::PathBuf;

#[pyclass(frozen)]
pub struct Index {
    index: Shared<sbtree::Index>,
    notices: Notices,
}

/// A document by its number or its name.
#[derive(FromPyObject)]
enum Which {
    Number(u64),
    Name(Vec<u8>),
}

impl Which {
    fn find(self, index: &sbtree::Index) -> Result<Document> {
        match self {
            Which::Number(number) => index.document(number),
            Which::Name(name) => index.document_named(name),
        }
    }
}

/// A row that starts with a document's name and number.
fn row<const N: usize>(document: &Document, numbers: [u64; N]) -> Row {
    [Cell::Bytes(document.name().to_vec()), Cell::Number(document.number())]
        .into_iter()
        .chain(numbers.map(Cell::Number))
        .collect()
}

/// Length and count, then each occurrence's name, number and offset.
fn emit_repeat(repeat: Repeat, limit: u64, emit: Emit) -> Result<()> {
    let mut cells = vec![Cell::Number(repeat.len), Cell::Number(repeat.occurrences.count())];
    repeat.occurrences.first_matches(limit).try_for_each(|found| {
        found.map(|found| cells.extend(row(&found.document, [found.offset])))
    })?;
    emit(cells)
}

impl Index {
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        feed: Option<Bound<PyIterator>>,
        work: impl FnOnce(&sbtree::Index, &mut dyn Iterator<Item = Vec<u8>>) -> Result<T>
        + Send
        + 'static,
    ) -> PyResult<T> {
        let index = self.index.lend()?;
        jobs::run(py, feed, &|| self.notices.log(py), move |_, strings| work(&index, strings))
    }

    fn rows(
        &self,
        work: impl FnOnce(&sbtree::Index, Emit) -> Result<()> + Send + 'static,
    ) -> PyResult<Rows> {
        let index = self.index.lend()?;
        Ok(Rows::of(self.notices.clone(), move |_, emit| work(&index, emit)))
    }
}

#[pymethods]
impl Index {
    #[new]
    fn open(py: Python, path: PathBuf, mut settings: Settings) -> PyResult<Index> {
        let notices = Notices::default();
        let options = notices.listen(settings.options()?.stop_when(Stop::is_set_here));
        let segment = settings.take("segment")?;
        settings.finish()?;
        let index = py.detach(|| match segment {
            Some(segment) => sbtree::Index::open_segment(path, segment, options),
            None => sbtree::Index::open_with(path, options),
        });
        notices.log(py)?;
        Ok(Index { index: Shared::new(index.map_err(raise)?), notices })
    }

    /// False in a child that was forked during a call on this index.
    fn is_usable(&self) -> bool {
        self.index.claim()
    }

    fn info<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let info = self.index.lend()?.info();
        let shape = [
            ("format_version", info.format_version.into()),
            ("height", info.height.into()),
            ("segments", info.segments as u64),
        ];
        let sizes = [
            ("documents", info.documents),
            ("text_bytes", info.text_bytes),
            ("index_bytes", info.index_bytes),
            ("block_size", info.block_size),
        ];
        let fields = shape.into_iter().chain(sizes).into_py_dict(py)?;
        fields.set_item("ignore_case", info.ignore_case)?;
        fields.set_item("starts", info.starts.to_string())?;
        fields.set_item("keys", info.keys)?;
        fields.set_item(
            "normalize",
            info.normalization.map_or("none".to_owned(), |form| form.to_string()),
        )?;
        fields.set_item("field_bytes", info.field_bytes)?;
        fields.set_item("folds_patterns", info.folds_patterns)?;
        Ok(fields)
    }

    fn stats(&self) -> PyResult<HashMap<&'static str, u64>> {
        let stats = self.index.lend()?.stats();
        let totals = [
            ("queries", stats.queries),
            ("reads", stats.transfers.reads),
            ("writes", stats.transfers.writes),
        ];
        let blocks = [
            ("node_reads", stats.node_reads),
            ("text_reads", stats.text_reads),
            ("cache_hits", stats.cache_hits),
        ];
        Ok(totals.into_iter().chain(blocks).collect())
    }

    /// An exact count is a few reads, too short to be worth a thread.
    fn count(&self, pattern: &Bound<PyAny>) -> PyResult<u64> {
        let bytes = bytes_of(pattern)?;
        let index = self.index.lend()?;
        let count = pattern.py().detach(|| index.count(bytes));
        self.notices.log(pattern.py())?;
        count.map_err(raise)
    }

    /// The counts, as native 64-bit integers.
    fn count_many(&self, patterns: Bound<PyIterator>, rules: Settings) -> PyResult<Vec<u8>> {
        let matching = rules.matching()?;
        self.run(patterns.py(), Some(patterns), move |index, patterns| {
            let mut counts = Vec::new();
            let mut batch = index.batch_with(matching, |query| {
                counts.extend(query.answer.count().to_ne_bytes());
                Ok(())
            })?;
            for pattern in patterns {
                batch.push(pattern)?;
            }
            batch.finish().map(|()| counts)
        })
    }

    fn locate(&self, pattern: &Bound<PyAny>, limit: u64, rules: Settings) -> PyResult<Rows> {
        let pattern = bytes_of(pattern)?;
        let matching = rules.matching()?;
        self.rows(move |index, emit| {
            index.locate_with(pattern, matching, limit)?.try_for_each(|found| {
                let found = found?;
                emit(row(
                    &found.document,
                    [found.offset, found.strand as u64, found.mismatches.into()],
                ))
            })
        })
    }

    fn extract(&self, py: Python, document: Which, start: u64, length: u64) -> PyResult<Vec<u8>> {
        self.run(py, None, move |index, _| {
            index.extract(&document.find(index)?, start..start.saturating_add(length))
        })
    }

    /// A JSON object.
    fn fields(&self, py: Python, document: Which) -> PyResult<String> {
        self.run(py, None, move |index, _| index.fields(&document.find(index)?))
    }

    fn lce(&self, py: Python, first: (Which, u64), second: (Which, u64)) -> PyResult<u64> {
        self.run(py, None, move |index, _| {
            index.lce((&first.0.find(index)?, first.1), (&second.0.find(index)?, second.1))
        })
    }

    fn verify(&self, py: Python) -> PyResult<()> {
        self.run(py, None, |index, _| index.verify())
    }

    fn documents(&self) -> PyResult<Rows> {
        self.rows(|index, emit| {
            index.documents().try_for_each(|document| {
                document.and_then(|document| emit(row(&document, [document.len()])))
            })
        })
    }

    fn longest_repeat(&self, limit: u64) -> PyResult<Rows> {
        self.rows(move |index, emit| emit_repeat(index.longest_repeat()?, limit, emit))
    }

    fn repeats(&self, min_length: u64, limit: u64) -> PyResult<Rows> {
        self.rows(move |index, emit| {
            index.maximal_repeats(min_length, |repeat| emit_repeat(repeat, limit, emit))
        })
    }

    fn common(&self, min_documents: u64, limit: u64) -> PyResult<Rows> {
        self.rows(move |index, emit| emit_repeat(index.longest_common(min_documents)?, limit, emit))
    }

    fn duplicates(&self, min_length: u64) -> PyResult<Rows> {
        self.rows(move |index, emit| {
            index.duplicates(min_length, |cut| {
                let mut cells = row(&cut.document, [cut.range.start, cut.range.end]);
                cells.extend(row(&cut.earlier_document, [cut.earlier_offset]));
                emit(cells)
            })
        })
    }

    /// A row for each document: its length, the bytes covered, then each range's start and end.
    fn overlap(
        &self,
        test_set: PathBuf,
        min_length: u64,
        mut settings: Settings,
    ) -> PyResult<Rows> {
        let input = settings.input()?;
        settings.finish()?;
        self.rows(move |index, emit| {
            index.overlap(test_set, &input, min_length, |overlap| {
                let mut cells = row(&overlap.document, [overlap.document.len(), overlap.covered]);
                overlap.try_for_each(|range| {
                    range.map(|range| cells.extend([range.start, range.end].map(Cell::Number)))
                })?;
                emit(cells)
            })
        })
    }
}
