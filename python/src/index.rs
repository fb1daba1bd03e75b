//! An open index.

use crate::errors::raise;
use crate::fork::Shared;
use crate::jobs::{self, Cell, Emit, Row, Rows, bytes_of};
use crate::notices::Notices;
use crate::settings::{Settings, to_python};
use pyo3::exceptions::{PyOverflowError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyDict, PyIterator, PyString};
use sbtree::{
    Continuation, Document, Match, NextOptions, Repeat, Result, Score, Selection, Stretch,
};
use std::collections::HashMap;
use std::path::PathBuf;

#[pyclass(frozen)]
pub struct Index {
    index: Shared<sbtree::Index>,
    notices: Notices,
    is_tokens: bool,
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

fn match_row(found: &Match) -> Row {
    row(&found.document, [found.offset, found.strand as u64, found.mismatches.into(), found.len])
}

/// Length and count, then each occurrence's name, number and offset.
fn emit_repeat(repeat: Repeat, limit: u64, emit: Emit) -> Result<()> {
    let mut cells = vec![Cell::Number(repeat.len), Cell::Number(repeat.occurrences.count())];
    repeat.occurrences.first_matches(limit).try_for_each(|found| {
        found.map(|found| cells.extend(row(&found.document, [found.offset])))
    })?;
    emit(cells)
}

/// Appends a row of a table of native 64-bit integers.
fn add_row<const N: usize>(table: &mut Vec<u8>, numbers: [u64; N]) {
    table.extend(numbers.map(u64::to_ne_bytes).as_flattened());
}

fn add_score(table: &mut Vec<u8>, score: Score) {
    add_row(table, [score.symbol.into(), score.context_len, score.context_count, score.count]);
}

fn ids_of(ids: &Bound<PyAny>) -> PyResult<Vec<u32>> {
    ids.extract().map_err(|error: PyErr| match error.is_instance_of::<PyOverflowError>(ids.py()) {
        true => PyValueError::new_err("an id is negative, or has more than 32 bits"),
        false => error,
    })
}

impl Index {
    /// For a call that is too short to be worth a thread.
    fn ask<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&sbtree::Index) -> Result<T> + Send,
    ) -> PyResult<T> {
        let index = self.index.lend()?;
        let result = py.detach(|| work(&index));
        self.notices.log(py)?;
        result.map_err(raise)
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        feed: Option<Bound<PyIterator>>,
        work: impl FnOnce(&sbtree::Index, &mut dyn Iterator<Item = Vec<u8>>) -> Result<T>
        + Send
        + 'static,
    ) -> PyResult<T> {
        let index = self.index.lend()?;
        jobs::run(py, feed, &|| self.notices.log(py), move |stop, strings| {
            work(&stop.job_on(&index)?, strings)
        })
    }

    fn rows(
        &self,
        work: impl FnOnce(&sbtree::Index, Emit) -> Result<()> + Send + 'static,
    ) -> PyResult<Rows> {
        let index = self.index.lend()?;
        Ok(Rows::of(self.notices.clone(), move |stop, emit| work(&stop.job_on(&index)?, emit)))
    }
}

#[pymethods]
impl Index {
    #[new]
    fn open(py: Python, path: PathBuf, mut settings: Settings) -> PyResult<Index> {
        let notices = Notices::default();
        let options = notices.listen(settings.options()?);
        let segment = settings.take("segment")?;
        settings.finish()?;
        let index = py.detach(|| match segment {
            Some(segment) => sbtree::Index::open_segment(path, segment, options),
            None => sbtree::Index::open_with(path, options),
        });
        notices.log(py)?;
        let index = index.map_err(raise)?;
        Ok(Index {
            is_tokens: index.info().token_bits.is_some(),
            index: Shared::new(index),
            notices,
        })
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
        if let Some(bits) = info.token_bits {
            fields.set_item("token_bits", bits)?;
            fields.set_item("vocabulary", info.vocabulary)?;
            fields.set_item("has_tokenizer", info.has_tokenizer)?;
        }
        if let Some(pairs) = info.input {
            let input = PyDict::new(py);
            for (name, value) in sbtree::settings::typed_input(pairs) {
                input.set_item(name, to_python(py, value)?)?;
            }
            fields.set_item("input", input)?;
        }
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
            ("rounds", stats.rounds),
        ];
        Ok(totals.into_iter().chain(blocks).collect())
    }

    /// Text, or in a token index a sequence of ids, as the library takes it.
    fn pattern(&self, pattern: &Bound<PyAny>) -> PyResult<Vec<u8>> {
        let is_text = pattern.is_instance_of::<PyString>() || pattern.is_instance_of::<PyBytes>();
        if is_text || !self.is_tokens {
            return bytes_of(pattern);
        }
        Ok(self.index.lend()?.ids(ids_of(pattern)?).map_err(raise)?.as_ref().to_vec())
    }

    fn count(&self, pattern: &Bound<PyAny>) -> PyResult<u64> {
        let bytes = self.pattern(pattern)?;
        self.ask(pattern.py(), |index| index.count(bytes))
    }

    /// A table of symbols and counts, with -1 for a document's end; the context's length; its count.
    fn next(
        &self,
        pattern: &Bound<PyAny>,
        top: u64,
        backoff: bool,
    ) -> PyResult<(Vec<u8>, u64, u64)> {
        let bytes = self.pattern(pattern)?;
        let found = self.ask(pattern.py(), |index| {
            index.next_with(bytes, NextOptions::new().top(top).backoff(backoff))
        })?;
        let mut table = Vec::new();
        for Continuation { symbol, count, .. } in found.symbols {
            add_row(&mut table, [symbol.map_or(u64::MAX, u64::from), count]);
        }
        Ok((table, found.context_len, found.context_count))
    }

    fn score(&self, text: &Bound<PyAny>) -> PyResult<Vec<u8>> {
        let bytes = self.pattern(text)?;
        self.run(text.py(), None, |index, _| {
            let mut table = Vec::new();
            index.score(bytes)?.into_iter().for_each(|score| add_score(&mut table, score));
            Ok(table)
        })
    }

    /// A row for each document that is not empty, which ends with its table.
    fn score_file(&self, path: PathBuf, mut settings: Settings) -> PyResult<Rows> {
        let input = settings.input()?;
        settings.finish()?;
        self.rows(move |index, emit| {
            let mut table = Vec::new();
            index.score_file(path, &input, |document, score| {
                add_score(&mut table, score);
                if score.offset + 1 < document.len() {
                    return Ok(());
                }
                let mut cells = row(document, []);
                cells.push(Cell::Bytes(std::mem::take(&mut table)));
                emit(cells)
            })
        })
    }

    fn tokenize(&self, text: &Bound<PyAny>) -> PyResult<Vec<u32>> {
        let bytes = self.pattern(text)?;
        self.ask(text.py(), |index| index.tokenize(bytes))
    }

    fn decode(&self, ids: &Bound<PyAny>) -> PyResult<String> {
        let own = ids_of(ids)?;
        self.ask(ids.py(), |index| index.decode(own))
    }

    /// As native 32-bit integers.
    fn extract_ids(
        &self,
        py: Python,
        document: Which,
        start: u64,
        length: u64,
    ) -> PyResult<Vec<u8>> {
        self.run(py, None, move |index, _| {
            let ids =
                index.extract_ids(&document.find(index)?, start..start.saturating_add(length))?;
            Ok(ids.into_iter().flat_map(u32::to_ne_bytes).collect())
        })
    }

    /// The counts, as native 64-bit integers.
    fn count_many(&self, patterns: Bound<PyIterator>, rules: Settings) -> PyResult<Vec<u8>> {
        let (matching, is_regex) = rules.matching_or_regex()?;
        self.run(patterns.py(), Some(patterns), move |index, patterns| {
            let mut counts = Vec::new();
            if is_regex {
                for pattern in patterns {
                    add_row(&mut counts, [index.regex(pattern)?.count()?]);
                }
                return Ok(counts);
            }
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

    /// `sample` has a count and a seed.
    fn locate(
        &self,
        pattern: &Bound<PyAny>,
        limit: u64,
        sample: Option<(u64, u64)>,
        rules: Settings,
    ) -> PyResult<Rows> {
        let pattern = self.pattern(pattern)?;
        let (matching, is_regex) = rules.matching_or_regex()?;
        self.rows(move |index, emit| {
            let mut emit = |found: Result<Match>| emit(match_row(&found?));
            match (is_regex, sample) {
                (false, None) => index.locate_with(pattern, matching, limit)?.try_for_each(emit),
                (false, Some((count, seed))) => {
                    index.search_with(pattern, matching)?.sample(count, seed).try_for_each(emit)
                }
                (true, None) => {
                    index.regex(pattern)?.matches().take(limit as usize).try_for_each(&mut emit)
                }
                (true, Some((count, seed))) => {
                    index.regex(pattern)?.sample(count, seed)?.try_for_each(&mut emit)
                }
            }
        })
    }

    fn select(
        &self,
        wanted: Vec<Bound<PyAny>>,
        unwanted: Vec<Bound<PyAny>>,
        within: u64,
        rules: Settings,
    ) -> PyResult<Rows> {
        let patterns = |given: Vec<Bound<PyAny>>| {
            given.iter().map(|own| self.pattern(own)).collect::<PyResult<Vec<_>>>()
        };
        let (matching, is_regex) = rules.matching_or_regex()?;
        let selection =
            Selection::new(patterns(wanted)?).within(within).matching(matching).regex(is_regex);
        let selection = patterns(unwanted)?.into_iter().fold(selection, Selection::without);
        self.rows(move |index, emit| {
            index.select(&selection, |document| emit(row(&document, [document.len()])))
        })
    }

    /// A row for each stretch: its document, start, end and count, and then a match's cells for each occurrence.
    fn matches(
        &self,
        path: PathBuf,
        min_length: u64,
        limit: u64,
        mut settings: Settings,
    ) -> PyResult<Rows> {
        let (input, options) = (settings.input()?, settings.match_options(min_length)?);
        settings.finish()?;
        self.rows(move |index, emit| {
            index.maximal_matches(path, &input, options, |stretches| {
                while let Some(Stretch { range, occurrences, .. }) = stretches.next().transpose()? {
                    let mut cells =
                        row(&stretches.document, [range.start, range.end, occurrences.count()]);
                    occurrences
                        .first_matches(limit)
                        .try_for_each(|found| found.map(|own| cells.extend(match_row(&own))))?;
                    emit(cells)?;
                }
                Ok(())
            })
        })
    }

    /// A row for each document, which ends with its table.
    fn match_lengths(&self, path: PathBuf, mut settings: Settings) -> PyResult<Rows> {
        let (input, options) = (settings.input()?, settings.match_options(1)?);
        settings.finish()?;
        self.rows(move |index, emit| {
            index.maximal_matches(path, &input, options, |stretches| {
                let mut table = Vec::new();
                stretches.for_each_length(|len| {
                    add_row(&mut table, [len]);
                    Ok(())
                })?;
                emit(row(&stretches.document, []).into_iter().chain([Cell::Bytes(table)]).collect())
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

    fn longest_repeat(&self, limit: u64, only_bases: bool) -> PyResult<Rows> {
        self.rows(move |index, emit| {
            let longest =
                if only_bases { index.longest_repeat_of_bases() } else { index.longest_repeat() };
            emit_repeat(longest?, limit, emit)
        })
    }

    fn repeats(&self, min_length: u64, limit: u64, only_bases: bool) -> PyResult<Rows> {
        self.rows(move |index, emit| {
            let visit = |repeat: Repeat| emit_repeat(repeat, limit, emit);
            if only_bases {
                index.maximal_repeats_of_bases(min_length, visit)
            } else {
                index.maximal_repeats(min_length, visit)
            }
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

    /// A row for each document: its length, the bytes covered, whether it is too short, then each
    /// range's start and end.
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
                let figures = [overlap.document.len(), overlap.covered, overlap.too_short.into()];
                let mut cells = row(&overlap.document, figures);
                overlap.try_for_each(|range| {
                    range.map(|range| cells.extend([range.start, range.end].map(Cell::Number)))
                })?;
                emit(cells)
            })
        })
    }
}
