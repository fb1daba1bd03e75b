//! The calls that work on paths: building and changing indexes, and comparing genomes.

use crate::jobs::{self, Cell, Rows};
use crate::notices::Notices;
use crate::settings::{Settings, unexpected};
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use sbtree::settings::{Indexing, Keeping, MumRules, Replacing};
use sbtree::{Index, IndexBuilder, MumFinder, Options, Result, Strand};
use std::cell::RefCell;
use std::path::PathBuf;

const KEEPS_BLOCKS: &str =
    "`block_size` has no effect: an index keeps the blocks it was built with";

fn only_options(mut settings: Settings) -> PyResult<Options> {
    settings.options().and_then(|options| settings.finish().map(|()| options))
}

/// Runs `work` as a job whose notices are logged.
fn change<T: Send + 'static>(
    py: Python,
    feed: Option<Bound<PyIterator>>,
    options: Options,
    work: impl FnOnce(Options, &mut dyn Iterator<Item = Vec<u8>>) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let notices = Notices::default();
    let options = notices.listen(options);
    jobs::run(py, feed, &|| notices.log(py), |stop, strings| work(stop.governing(options), strings))
}

/// The algorithm; and documents, text bytes, index bytes, reads, writes, skipped and tokens.
type Report = (String, [u64; 7]);

/// `documents` gives a name and a text by turns; with the setting `has_ids`, a text is native 32-bit integers. `watch` is called many times a second with the new
/// notices, and stops the build by raising.
#[pyfunction]
pub fn build(
    py: Python,
    paths: Vec<PathBuf>,
    documents: Option<Bound<PyIterator>>,
    output: PathBuf,
    adds: bool,
    mut settings: Settings,
    watch: Bound<PyAny>,
) -> PyResult<Report> {
    let notices = Notices::default();
    if adds && settings.has("skip_if_built") {
        return Err(unexpected("skip_if_built"));
    }
    if adds && settings.has("block_size") {
        notices.add(KEEPS_BLOCKS);
    }
    let options = settings.job_options(&notices)?;
    let input = settings.group::<Keeping>()?.apply(settings.input()?);
    let (indexing, replacing) = (settings.group::<Indexing>()?, settings.group::<Replacing>()?);
    let has_ids = settings.take("has_ids")?.unwrap_or(false);
    let has_documents = documents.is_some();
    let (shard, shards) = (settings.take("shard")?, settings.take("shards")?);
    let is_half_given = shard.is_some() != shards.is_some();
    let shard = shard.zip(shards);
    settings.finish()?;
    if is_half_given {
        notices.add("`shard` and `shards` have no effect without each other");
    }
    let watch = || watch.call1((notices.take(),)).map(drop);
    let report = jobs::run(py, documents, &watch, move |stop, strings| {
        let builder = IndexBuilder::new(output).options(stop.governing(options)).input(input);
        let builder = replacing.apply(indexing.apply(builder));
        let builder = paths.into_iter().fold(builder, IndexBuilder::path);
        let builder = shard
            .into_iter()
            .fold(builder, |builder, (shard, shards)| builder.shard(shard, shards));
        let pairs = std::iter::from_fn(|| strings.next().zip(strings.next()));
        let ids_of = |bytes: Vec<u8>| {
            Vec::from_iter(bytes.as_chunks().0.iter().map(|&id| u32::from_ne_bytes(id)))
        };
        let builder = match has_documents {
            true if has_ids => {
                builder.id_documents(pairs.map(move |(name, ids)| (name, ids_of(ids))))
            }
            true => builder.documents(pairs),
            false => builder,
        };
        if adds { builder.add() } else { builder.build() }
    })?;
    let figures = [
        report.documents,
        report.text_bytes,
        report.output_bytes,
        report.transfers.reads,
        report.transfers.writes,
        report.skipped,
        report.tokens.unwrap_or(0),
    ];
    Ok((report.algorithm, figures))
}

#[pyfunction]
pub fn discard(py: Python, output: PathBuf) -> PyResult<bool> {
    change(py, None, Options::new(), |options, _| IndexBuilder::discard_with(output, options))
}

#[pyfunction]
pub fn remove(
    py: Python,
    path: PathBuf,
    names: Bound<PyIterator>,
    settings: Settings,
) -> PyResult<u64> {
    change(py, Some(names), only_options(settings)?, |options, names| {
        Ok(Index::remove(path, &names.collect::<Vec<_>>(), options)?.documents)
    })
}

#[pyfunction]
pub fn compact(py: Python, path: PathBuf, settings: Settings) -> PyResult<()> {
    change(py, None, only_options(settings)?, |options, _| Index::compact(path, options).map(drop))
}

#[pyfunction]
pub fn merge(
    py: Python,
    inputs: Vec<PathBuf>,
    output: PathBuf,
    force: bool,
    mut settings: Settings,
) -> PyResult<()> {
    let idle = Notices::default();
    if settings.has("block_size") {
        idle.add(KEEPS_BLOCKS);
    }
    let options = settings.job_options(&idle)?;
    settings.finish()?;
    idle.log(py)?;
    change(py, None, options, move |options, _| {
        Index::merge(&inputs, output, force, options).map(drop)
    })
}

/// Rows of reference, its offset, query, its offset, length, and 1 for the reverse strand.
#[pyfunction]
pub fn mums(
    reference: PathBuf,
    query: PathBuf,
    min_length: u64,
    both_strands: bool,
    mut settings: Settings,
) -> PyResult<Rows> {
    let input = settings.files()?;
    let rules = MumRules { both_strands: Some(both_strands), ..settings.group()? };
    let notices = Notices::default();
    let options = settings.job_options(&notices)?;
    settings.finish()?;
    if rules.forward_positions == Some(true) && !both_strands {
        notices.add("`forward_positions` has no effect: it is about matches on the reverse strand, which need `both_strands`");
    }
    let finder = rules.apply(MumFinder::new(reference, query).input(input).min_len(min_length));
    Ok(Rows::of(notices, move |stop, emit| {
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
        finder.options(stop.governing(options)).find()?.for_each(begin, found).map(drop)
    }))
}
