//! Cleaning a corpus: at once, or step by step for a cluster.

use crate::errors::raise;
use crate::jobs::{self, Stop};
use crate::notices::Notices;
use crate::settings::Settings;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sbtree::settings::{Cleaning, Group, TestSet};
use sbtree::{CleanReport, CleanedFile, InputOptions, Options, Result};
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

/// Each file's input, output and figures; the sums of those; skipped, reads and writes; and the figures
/// of the test set.
type Report = (Vec<(OsString, OsString, [u64; 7])>, [u64; 7], [u64; 3], [u64; 4]);

fn report(
    run: impl FnOnce(&mut dyn FnMut(CleanedFile) -> Result<()>) -> Result<CleanReport>,
) -> Result<Report> {
    let figures = |tally: sbtree::Tally| tally.fields().map(|(_, value)| value);
    let mut files = Vec::new();
    let report = run(&mut |file| {
        files.push((file.input.into(), file.output.into(), figures(file.tally)));
        Ok(())
    })?;
    Ok((
        files,
        figures(report.tally),
        [report.skipped, report.transfers.reads, report.transfers.writes],
        [report.test_items, report.too_short, report.skipped_tests, report.records_with_test_data],
    ))
}

/// `None` if no setting is about the test set alone.
fn test_input(settings: &mut Settings, corpus: &InputOptions) -> PyResult<Option<InputOptions>> {
    let is_given = TestSet::SETTINGS.iter().any(|setting| settings.has(setting.name));
    let input = settings.group::<TestSet>()?.apply(corpus.without_globs()).map_err(raise)?;
    Ok(is_given.then_some(input))
}

/// The stop of whichever call is working on a job. A job outlives the call that began it, and must
/// not take the end of that call for a stop.
#[derive(Clone, Default)]
struct CurrentStop(Arc<Mutex<Stop>>);

impl CurrentStop {
    fn is_set(&self) -> bool {
        self.0.lock().is_ok_and(|stop| stop.is_set())
    }

    fn during<T>(&self, stop: Stop, work: impl FnOnce() -> T) -> T {
        let replace = |stop| _ = self.0.lock().map(|mut current| *current = stop);
        replace(stop);
        let outcome = work();
        replace(Stop::default());
        outcome
    }
}

/// In each call, `watch` gets the new notices many times a second, and stops it by raising.
#[pyclass(frozen)]
pub struct Cleaner {
    cleaner: sbtree::Cleaner,
    options: Options,
    notices: Notices,
}

#[pymethods]
impl Cleaner {
    #[new]
    fn new(
        paths: Vec<PathBuf>,
        output: PathBuf,
        min_length: u64,
        tests: Vec<PathBuf>,
        mut settings: Settings,
    ) -> PyResult<Cleaner> {
        let notices = Notices::default();
        let options = settings.job_options(&notices)?;
        let input = settings.input()?;
        let test_input = test_input(&mut settings, &input)?;
        let cleaner = sbtree::Cleaner::new(output, min_length).input(input);
        let cleaner = test_input.into_iter().fold(cleaner, sbtree::Cleaner::against_input);
        let cleaner = settings.group::<Cleaning>()?.apply(cleaner);
        let cleaner = paths.into_iter().fold(cleaner, sbtree::Cleaner::path);
        let cleaner = tests.into_iter().fold(cleaner, sbtree::Cleaner::against);
        settings.finish().map(|()| Cleaner { cleaner, options, notices })
    }

    fn run(&self, watch: Bound<PyAny>) -> PyResult<Report> {
        self.call(watch, |cleaner, _| report(|each_file| cleaner.run_with(each_file)))
    }

    fn begin(&self, shards: usize, watch: Bound<PyAny>) -> PyResult<CleanJob> {
        let current = CurrentStop::default();
        let (asked, own) = (current.clone(), current.clone());
        let options = self.options.clone().stop_when(move || asked.is_set());
        let job = self.call(watch, move |cleaner, stop| {
            own.during(stop, || cleaner.options(options).begin(shards))
        })?;
        Ok(CleanJob { steps: job.steps(), job: Some(job), current })
    }

    /// Gives the reads and writes.
    fn run_step(&self, step: usize, shard: usize, watch: Bound<PyAny>) -> PyResult<[u64; 2]> {
        self.call(watch, move |cleaner, _| {
            cleaner.run_step(step, shard).map(|cost| [cost.reads, cost.writes])
        })
    }

    fn finish(&self, job: &mut CleanJob, watch: Bound<PyAny>) -> PyResult<Report> {
        let current = job.current.clone();
        let job = job.job.take().ok_or_else(|| PyValueError::new_err("the job has ended"))?;
        self.call(watch, move |_, stop| {
            current.during(stop, || report(|each_file| job.finish(each_file)))
        })
    }
}

impl Cleaner {
    fn call<T: Send + 'static>(
        &self,
        watch: Bound<PyAny>,
        work: impl FnOnce(sbtree::Cleaner, Stop) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (cleaner, options) = (self.cleaner.clone(), self.options.clone());
        let tell = || watch.call1((self.notices.take(),)).map(drop);
        jobs::run(watch.py(), None, &tell, move |stop, _| {
            work(cleaner.options(stop.clone().governing(options)), stop)
        })
    }
}

#[pyclass]
pub struct CleanJob {
    #[pyo3(get)]
    steps: usize,
    job: Option<sbtree::CleanJob>,
    current: CurrentStop,
}

#[pymethods]
impl CleanJob {
    /// Gives up the output's lock.
    fn close(&mut self) {
        self.job = None;
    }
}
