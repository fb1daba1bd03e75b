//! The calls that work on paths: building and changing indexes, and comparing genomes.

use crate::jobs::{self, Cell, Rows, Stop};
use crate::settings::Settings;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use sbtree::{Event, Index, IndexBuilder, MumFinder, Options, Strand};
use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

fn stoppable(options: Options, stop: Stop) -> Options {
    options.stop_when(move || stop.is_set())
}

fn only_options(mut settings: Settings) -> PyResult<Options> {
    settings.options().and_then(|options| settings.finish().map(|()| options))
}

/// The algorithm; documents, text bytes, index bytes, reads and writes; and the notices.
type Report = (String, [u64; 5], Vec<String>);

/// `documents` gives a name and a text by turns.
#[pyfunction]
pub fn build(
    py: Python,
    paths: Vec<PathBuf>,
    documents: Option<Bound<PyIterator>>,
    output: PathBuf,
    adds: bool,
    mut settings: Settings,
) -> PyResult<Report> {
    let (options, input, algorithm) =
        (settings.options()?, settings.input()?, settings.take("algorithm")?.unwrap_or_default());
    let (force, ignore_case, has_documents) =
        (settings.flag("force")?, settings.flag("ignore_case")?, documents.is_some());
    let shard = settings.take("shard")?.zip(settings.take("shards")?);
    settings.finish()?;
    let notices = Arc::new(Mutex::new(Vec::new()));
    let heard = notices.clone();
    let options = options.on_event(move |event| {
        if let (Event::Notice(notice), Ok(mut heard)) = (event, heard.lock()) {
            heard.push(notice.to_owned());
        }
    });
    let report = jobs::run(py, documents, |stop, strings| {
        let builder = IndexBuilder::new(output)
            .options(stoppable(options, stop))
            .input(input)
            .algorithm(algorithm);
        let builder = paths
            .into_iter()
            .fold(builder.force(force).ignore_case(ignore_case), IndexBuilder::path);
        let builder = shard
            .into_iter()
            .fold(builder, |builder, (shard, shards)| builder.shard(shard, shards));
        let builder = if has_documents {
            builder.documents(std::iter::from_fn(|| strings.next().zip(strings.next())))
        } else {
            builder
        };
        if adds { builder.add() } else { builder.build() }
    })?;
    let figures = [
        report.documents,
        report.text_bytes,
        report.output_bytes,
        report.transfers.reads,
        report.transfers.writes,
    ];
    Ok((
        report.algorithm,
        figures,
        notices.lock().map(|notices| notices.clone()).unwrap_or_default(),
    ))
}

#[pyfunction]
pub fn remove(
    py: Python,
    path: PathBuf,
    names: Bound<PyIterator>,
    settings: Settings,
) -> PyResult<u64> {
    let options = only_options(settings)?;
    jobs::run(py, Some(names), |stop, names| {
        Ok(Index::remove(path, &names.collect::<Vec<_>>(), stoppable(options, stop))?.documents)
    })
}

#[pyfunction]
pub fn compact(py: Python, path: PathBuf, settings: Settings) -> PyResult<()> {
    let options = only_options(settings)?;
    jobs::run(py, None, |stop, _| Index::compact(path, stoppable(options, stop)).map(drop))
}

#[pyfunction]
pub fn merge(
    py: Python,
    inputs: Vec<PathBuf>,
    output: PathBuf,
    force: bool,
    settings: Settings,
) -> PyResult<()> {
    let options = only_options(settings)?;
    jobs::run(py, None, |stop, _| {
        Index::merge(&inputs, output, force, stoppable(options, stop)).map(drop)
    })
}

/// Rows of reference, its offset, query, its offset, length, and 1 for the reverse strand.
#[pyfunction]
pub fn mums(
    reference: PathBuf,
    query: PathBuf,
    min_length: u64,
    both_strands: bool,
    settings: Settings,
) -> PyResult<Rows> {
    let (options, finder) = (
        only_options(settings)?,
        MumFinder::new(reference, query).min_len(min_length).both_strands(both_strands),
    );
    Ok(Rows::of(move |stop, emit| {
        let current = RefCell::new((Vec::new(), Strand::Forward));
        let begin = |record: &sbtree::Document, strand| {
            current.replace((record.name().to_vec(), strand));
            Ok(())
        };
        let found = |mum: sbtree::Mum| {
            let (query, strand) = current.borrow().clone();
            let reference = [
                Cell::Bytes(mum.reference.name().to_vec()),
                Cell::Number(mum.reference_offset),
                Cell::Bytes(query),
            ];
            emit(
                reference
                    .into_iter()
                    .chain([mum.query_offset, mum.len, strand as u64].map(Cell::Number))
                    .collect(),
            )
        };
        finder.options(stoppable(options, stop)).find()?.for_each(begin, found).map(drop)
    }))
}
