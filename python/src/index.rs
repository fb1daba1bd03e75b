//! An open index.

use crate::errors::raise;
use crate::jobs::{self, Cell, Emit, Row, Rows, Stop, bytes_of};
use crate::settings::Settings;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use sbtree::{Document, Repeat, Result};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen)]
pub struct Index(Arc<sbtree::Index>);

/// A document by its number or its name.
#[derive(FromPyObject)]
enum Which {
    Number(u64),
    Name(Vec<u8>),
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
    fn document(&self, which: Which) -> Result<Document> {
        match which {
            Which::Number(number) => self.0.document(number),
            Which::Name(name) => self.0.document_named(name),
        }
    }

    fn rows(&self, work: impl FnOnce(&sbtree::Index, Emit) -> Result<()> + Send + 'static) -> Rows {
        let index = self.0.clone();
        Rows::of(move |_, emit| work(&index, emit))
    }
}

#[pymethods]
impl Index {
    #[new]
    fn open(path: PathBuf, mut settings: Settings) -> PyResult<Index> {
        let (options, segment) =
            (settings.options()?.stop_when(Stop::is_set_here), settings.take("segment")?);
        settings.finish()?;
        let index = match segment {
            Some(segment) => sbtree::Index::open_segment(path, segment, options),
            None => sbtree::Index::open_with(path, options),
        };
        index.map(|index| Index(Arc::new(index))).map_err(raise)
    }

    fn info(&self) -> HashMap<&'static str, u64> {
        let info = self.0.info();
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
        shape.into_iter().chain(sizes).collect()
    }

    fn stats(&self) -> HashMap<&'static str, u64> {
        let stats = self.0.stats();
        let totals = [
            ("queries", stats.queries),
            ("reads", stats.transfers.reads),
            ("writes", stats.transfers.writes),
        ];
        totals
            .into_iter()
            .chain([
                ("node_reads", stats.node_reads),
                ("text_reads", stats.text_reads),
                ("cache_hits", stats.cache_hits),
            ])
            .collect()
    }

    /// An exact count is a few reads, too short to be worth a thread.
    fn count(&self, pattern: &Bound<PyAny>) -> PyResult<u64> {
        let bytes = bytes_of(pattern)?;
        pattern.py().detach(|| self.0.count(bytes)).map_err(raise)
    }

    /// The counts, as native 64-bit integers.
    fn count_many(&self, patterns: Bound<PyIterator>, rules: Settings) -> PyResult<Vec<u8>> {
        let matching = rules.matching()?;
        jobs::run(patterns.py(), Some(patterns), |_, patterns| {
            let mut counts = Vec::new();
            let mut batch = self.0.batch_with(matching, |query| {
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
        let (pattern, matching) = (bytes_of(pattern)?, rules.matching()?);
        Ok(self.rows(move |index, emit| {
            index.search_with(pattern, matching)?.first_matches(limit).try_for_each(|found| {
                let found = found?;
                emit(row(
                    &found.document,
                    [found.offset, found.strand as u64, found.mismatches.into()],
                ))
            })
        }))
    }

    fn extract(&self, py: Python, document: Which, start: u64, length: u64) -> PyResult<Vec<u8>> {
        jobs::run(py, None, |_, _| {
            self.0.extract(&self.document(document)?, start..start.saturating_add(length))
        })
    }

    fn lce(&self, py: Python, first: (Which, u64), second: (Which, u64)) -> PyResult<u64> {
        jobs::run(py, None, |_, _| {
            self.0.lce((&self.document(first.0)?, first.1), (&self.document(second.0)?, second.1))
        })
    }

    fn verify(&self, py: Python) -> PyResult<()> {
        jobs::run(py, None, |_, _| self.0.verify())
    }

    fn documents(&self) -> Rows {
        self.rows(|index, emit| {
            index.documents().try_for_each(|document| {
                document.and_then(|document| emit(row(&document, [document.len()])))
            })
        })
    }

    fn longest_repeat(&self, limit: u64) -> Rows {
        self.rows(move |index, emit| emit_repeat(index.longest_repeat()?, limit, emit))
    }

    fn repeats(&self, min_length: u64, limit: u64) -> Rows {
        self.rows(move |index, emit| {
            index.maximal_repeats(min_length, |repeat| emit_repeat(repeat, limit, emit))
        })
    }

    fn common(&self, min_documents: u64, limit: u64) -> Rows {
        self.rows(move |index, emit| emit_repeat(index.longest_common(min_documents)?, limit, emit))
    }

    fn duplicates(&self, min_length: u64) -> Rows {
        self.rows(move |index, emit| {
            index.duplicates(min_length, |cut| {
                emit(row(&cut.document, [cut.range.start, cut.range.end]))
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
        Ok(self.rows(move |index, emit| {
            index.overlap(test_set, &input, min_length, |overlap| {
                let mut cells = row(&overlap.document, [overlap.document.len(), overlap.covered]);
                overlap.try_for_each(|range| {
                    range.map(|range| cells.extend([range.start, range.end].map(Cell::Number)))
                })?;
                emit(cells)
            })
        }))
    }
}
