//! The sweeps over one text.

use super::Experiment;
use super::backward::BackwardIndex;
use super::measurement::{Measurement, Point, Sweep};
use super::texts::Subject;
use crate::arrays::SuffixArrayBuilder;
use crate::block::Transfers;
use crate::build::IndexBuilder;
use crate::error::{Error, IoContext, Result};
use crate::input::{Format, InputOptions};
use crate::options::Options;
use crate::query::Matching;
use crate::store::{BuildReport, Index};
use crate::suffix::Algorithm;
use std::fs::File;
use std::path::Path;

/// Gives a pattern's count and reads.
type Search<'a> = &'a dyn Fn(&[u8]) -> Result<(u64, u64)>;

pub struct Sweeps<'a> {
    pub experiment: &'a Experiment,
    pub subject: &'a Subject,
    pub sizes: &'a [u64],
    pub base: Point,
    pub work: &'a Path,
}

impl Sweeps<'_> {
    pub fn run(&self, progress: impl Fn(&str, f64)) -> Result<Vec<Measurement>> {
        let experiment = self.experiment;
        let base = self.base;
        let small = Point { len: self.sizes[self.sizes.len().saturating_sub(2)], ..base };
        let lengths = experiment.pattern_lengths.iter().filter(|&&len| len <= base.len / 2);
        let mut points = Vec::new();
        points.extend(self.sizes.iter().map(|&len| (Sweep::BuildBySize, Point { len, ..base })));
        points.extend(
            experiment
                .memories
                .iter()
                .map(|&memory| (Sweep::BuildByMemory, Point { memory, ..small })),
        );
        points.extend(
            experiment
                .block_sizes
                .iter()
                .map(|&block_size| (Sweep::BuildByBlock, Point { block_size, ..small })),
        );
        points.push((Sweep::BuildByPhase, small));
        points.extend(self.sizes.iter().map(|&len| (Sweep::QueryBySize, Point { len, ..base })));
        points.extend(
            lengths.map(|&pattern_len| (Sweep::QueryByLength, Point { pattern_len, ..base })),
        );
        points.extend(
            experiment.caches.iter().map(|&cache| (Sweep::QueryByCache, Point { cache, ..base })),
        );
        points.extend(
            experiment
                .block_sizes
                .iter()
                .map(|&block_size| (Sweep::QueryByBlock, Point { block_size, ..base })),
        );

        let weight = |&(sweep, point): &(Sweep, Point)| {
            point.len as f64 * if sweep.is_query() { 0.1 } else { 1.0 }
        };
        let total = points.iter().map(weight).sum::<f64>();
        let mut done = 0.0;
        let mut measurements = Vec::new();
        let mut indexed = None;
        for &(sweep, point) in &points {
            progress(sweep.name(), done / total);
            done += weight(&(sweep, point));
            let mut record = |method: String, phase, reads, writes| {
                measurements.push(Measurement {
                    sweep,
                    text: self.subject.name(),
                    method,
                    phase,
                    point,
                    reads,
                    writes,
                });
            };
            if !sweep.is_query() {
                self.measure_builds(point, sweep == Sweep::BuildByPhase, &mut record)?;
                continue;
            }
            let shape = (point.len, point.block_size);
            if indexed.as_ref().is_none_or(|(built, _)| *built != shape) {
                indexed = Some((shape, self.prepare_queries(point)?));
            }
            let backward = indexed.as_ref().and_then(|(_, backward)| backward.as_ref());
            self.measure_queries(point, backward, |method, reads| record(method, "", reads, 0.0))?;
        }
        Ok(measurements)
    }

    /// The cache comes on top of M, so that sweeping it leaves the rest alone.
    fn options(&self, point: Point) -> Options {
        let options =
            Options { listener: None, is_repeatable: true, ..self.experiment.options.clone() };
        options.memory(point.memory + point.cache).block_size(point.block_size).cache(point.cache)
    }

    fn build_index(&self, point: Point, algorithm: Algorithm) -> Result<BuildReport> {
        let builder = IndexBuilder::new(self.work.join("index"))
            .options(self.options(point))
            .algorithm(algorithm)
            .force(true);
        builder
            .input(InputOptions::new().format(Format::Raw))
            .reader("text", self.subject.open(point.len)?)
            .build()
    }

    /// The suffix array by each algorithm, or the phases of a whole index.
    fn measure_builds(
        &self,
        point: Point,
        by_phase: bool,
        record: &mut impl FnMut(String, &'static str, f64, f64),
    ) -> Result<()> {
        let text = self.work.join("text");
        let mut source = self.subject.open(point.len)?;
        File::create(&text)
            .and_then(|mut file| std::io::copy(&mut source, &mut file))
            .or_cannot("write", &text)?;
        for &algorithm in &self.experiment.algorithms {
            let mut record = |phase, Transfers { reads, writes }| {
                record(algorithm.to_string(), phase, reads as f64, writes as f64)
            };
            if by_phase {
                self.build_index(point, algorithm)?
                    .phases
                    .iter()
                    .for_each(|phase| record(phase.name, phase.transfers));
            } else {
                let builder =
                    SuffixArrayBuilder::new(&text, self.work.join("array")).algorithm(algorithm);
                record("", builder.options(self.options(point)).build()?.transfers);
            }
        }
        Ok(())
    }

    fn open(&self, point: Point) -> Result<Index> {
        Index::open_with(self.work.join("index"), self.options(point))
    }

    fn prepare_queries(&self, point: Point) -> Result<Option<BackwardIndex>> {
        self.build_index(point, Algorithm::Auto)?;
        self.experiment
            .backward_search
            .then(|| BackwardIndex::build(&self.open(point)?, &self.work.join("bwt")))
            .transpose()
    }

    /// The mean reads of each search, from a cold cache. All must give the same counts.
    fn measure_queries(
        &self,
        point: Point,
        backward: Option<&BackwardIndex>,
        mut record: impl FnMut(String, f64),
    ) -> Result<()> {
        let source = self.open(point)?;
        let document = source.document(0)?;
        let mut expected = Vec::new();
        let mut measure = |method: String, queries: usize, search: Search| {
            let mut random = fastrand::Rng::with_seed(self.experiment.seed);
            let mut total = 0;
            for query in 0..queries {
                let start = random.u64(..=point.len - point.pattern_len);
                let pattern = source.extract(&document, start..start + point.pattern_len)?;
                if expected.len() == query {
                    expected.push(source.count(&pattern)?);
                }
                let (count, reads) = search(&pattern)?;
                if count != expected[query] {
                    return Err(Error::damaged(
                        self.work,
                        format!(
                            "{method} counts {count} where the index counts {}",
                            expected[query]
                        ),
                    ));
                }
                total += reads;
            }
            record(method, total as f64 / queries as f64);
            Ok(())
        };
        let queries = self.experiment.queries;
        for &strategy in &self.experiment.strategies {
            let index = self.open(point)?;
            let search = |pattern: &[u8]| {
                index
                    .search_by(strategy, pattern, Matching::new())
                    .map(|answer| (answer.count(), answer.reads()))
            };
            measure(strategy.to_string(), queries, &search)?;
        }
        let Some(backward) = backward else { return Ok(()) };
        // Its cost is a read or two for each byte, and hardly varies, so long patterns need few draws.
        let index = self.open(point)?;
        let queries = queries.min((queries * 256).div_ceil(point.pattern_len as usize));
        measure("backward".to_owned(), queries, &|pattern| backward.count(index.cache(), pattern))
    }
}
