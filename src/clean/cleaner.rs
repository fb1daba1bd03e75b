//! The public way in.

use super::division::Division;
use super::folder::{FOLDER_NAME, Folder};
use super::job::{CleanJob, command_hash};
use super::report::{CleanReport, CleanedFile};
use super::settings::{Mode, Rules, Settings, Snap};
use super::steps::Step;
use crate::block::{Context, Transfers};
use crate::error::{Error, Result};
use crate::input::InputOptions;
use crate::options::Options;
use crate::windows::Search;
use std::path::PathBuf;

/// Writes a corpus again without the passages that occurred earlier in it, or that occur in a test set.
///
/// The output gets a file for each input file, with its name, format and compression. The ranges are
/// those of [`Index::duplicates`](crate::Index::duplicates), but no index is built.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let (corpus, output) = (folder.path().join("a.jsonl"), folder.path().join("clean"));
/// std::fs::write(&corpus, r#"{"id": 1, "text": "to be or not"}
/// {"id": 2, "text": "not to be!"}"#).unwrap();
///
/// let report = sbtree::Cleaner::new(&output, 5).path(&corpus).run()?;
/// assert_eq!(report.tally.range_bytes, 5);
/// let cleaned = std::fs::read_to_string(output.join("a.jsonl")).unwrap();
/// assert!(cleaned.ends_with(r#"{"id": 2, "text": "not !"}"#));
/// # Ok::<(), sbtree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Cleaner {
    output: PathBuf,
    paths: Vec<PathBuf>,
    input: InputOptions,
    tests: Vec<PathBuf>,
    test_input: Option<InputOptions>,
    rules: Rules,
    options: Options,
    force: bool,
}

impl Cleaner {
    /// For the folder `output`, and passages of `min_len` bytes or more.
    pub fn new(output: impl Into<PathBuf>, min_len: u64) -> Cleaner {
        Cleaner {
            output: output.into(),
            paths: Vec::new(),
            input: InputOptions::new(),
            tests: Vec::new(),
            test_input: None,
            rules: Rules {
                min_len,
                mode: Mode::default(),
                snap: Snap::default(),
                min_remaining: 1,
            },
            options: Options::new(),
            force: false,
        }
    }

    /// Adds a file, or all files below a folder. The first copy of a passage is that in the order of adding.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Cleaner {
        self.paths.push(path.into());
        self
    }

    /// Says how the files are read.
    pub fn input(mut self, input: InputOptions) -> Cleaner {
        self.input = input;
        self
    }

    /// Adds a file or folder to the test set. With one, the ranges are those that occur in it, and
    /// repeats within the corpus stay. An item that is shorter than the least length is not looked for:
    /// an [alarm](crate::Event::Alarm) and [`CleanReport::too_short`] say how many are.
    pub fn against(mut self, path: impl Into<PathBuf>) -> Cleaner {
        self.tests.push(path.into());
        self
    }

    /// Says how the test set is read. By default that is as the corpus is, but without its globs.
    pub fn against_input(mut self, input: InputOptions) -> Cleaner {
        self.test_input = Some(input);
        self
    }

    /// Chooses what becomes of the ranges.
    pub fn mode(mut self, mode: Mode) -> Cleaner {
        self.rules.mode = mode;
        self
    }

    /// Chooses what each range shrinks to. Against a test set, [`Mode::Drop`] goes by the ranges as they
    /// are found, and in the other modes [`CleanReport::records_with_test_data`] tells what is spared.
    pub fn snap(mut self, snap: Snap) -> Cleaner {
        self.rules.snap = snap;
        self
    }

    /// Leaves out a record that a cut leaves with fewer bytes. The default is 1.
    pub fn min_remaining(mut self, bytes: u64) -> Cleaner {
        self.rules.min_remaining = bytes;
        self
    }

    /// Sets memory, threads and the rest.
    pub fn options(mut self, options: Options) -> Cleaner {
        self.options = options;
        self
    }

    /// Allows an output that is not empty, and replaces its files of the same names.
    pub fn force(mut self, force: bool) -> Cleaner {
        self.force = force;
        self
    }

    /// Cleans, from where an earlier run of the same cleaning stopped.
    pub fn run(&self) -> Result<CleanReport> {
        self.run_with(|_| Ok(()))
    }

    /// As [`run`](Self::run), and at the end tells `each_file` of the files, in order.
    pub fn run_with(
        &self,
        each_file: impl FnMut(CleanedFile) -> Result<()>,
    ) -> Result<CleanReport> {
        let job = self.begin(1)?;
        Step::Alone.run(&job.folder, &self.settings(), 0)?;
        job.finish(each_file)
    }

    fn settings(&self) -> Settings {
        let test_input = self.test_input.clone().unwrap_or_else(|| self.input.without_globs());
        Settings {
            paths: self.paths.clone(),
            input: self.input.clone(),
            tests: self.tests.clone(),
            test_input: test_input.for_test_set(),
            rules: self.rules,
        }
    }

    /// Tells of each setting that the others leave without effect.
    fn note_idle_settings(&self, context: &Context) {
        let Rules { mode, snap, min_remaining, .. } = self.rules;
        let has_tests = !self.tests.is_empty();
        let remarks = [
            (
                min_remaining != 1 && mode != Mode::Cut,
                "`min_remaining` has no effect: only `mode` cut shortens a record",
            ),
            (
                snap != Snap::Bytes && has_tests && mode == Mode::Drop,
                "`snap` has no effect: `mode` drop leaves out every record with test data",
            ),
            (
                self.test_input.is_some() && !has_tests,
                "the settings for a test set have no effect: there is none",
            ),
            (
                self.settings().files(context).requires_names(),
                "`id_field` only makes a record without that field a broken one: a cleaning shows no names",
            ),
        ];
        for (_, remark) in remarks.into_iter().filter(|&(applies, _)| applies) {
            context.notice(remark);
        }
    }

    fn context(&self) -> Result<Context> {
        let context = Context::new(&self.options, &self.output.join(FOLDER_NAME))?;
        context.check_tmp_dir()?;
        Search::check_window(&context, self.rules.min_len, Division::of(&context).least_search)?;
        Ok(context)
    }
}

/// # On several machines
///
/// One process begins the job and finishes it. In between, any processes that share the file system
/// run step 0 for every shard, then step 1, and so on. The files are the same as from [`Cleaner::run`].
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let (corpus, output) = (folder.path().join("corpus"), folder.path().join("clean"));
/// # std::fs::create_dir(&corpus).unwrap();
/// # for name in ["a", "b"] { std::fs::write(corpus.join(name), "the same text").unwrap() }
/// let cleaner = sbtree::Cleaner::new(&output, 10).path(&corpus);
/// let job = cleaner.begin(2)?;
/// for step in 0..job.steps() {
///     for shard in 0..2 {
///         cleaner.run_step(step, shard)?;
///     }
/// }
/// assert_eq!(job.finish(|_| Ok(()))?.tally.records_out, 1);
/// # Ok::<(), sbtree::Error>(())
/// ```
impl Cleaner {
    /// Checks the input, and takes the output for a job of so many shards. Each has a run of files,
    /// and a plain JSONL file that is larger than a shard is divided by lines.
    pub fn begin(&self, shards: usize) -> Result<CleanJob> {
        if !(1..=Search::MOST_SHARDS).contains(&shards) {
            return Err(Error::invalid(format!(
                "the shards must be from 1 to {}",
                Search::MOST_SHARDS
            )));
        }
        let context = self.context()?;
        self.note_idle_settings(&context);
        CleanJob::begin(context, self.settings(), &self.output, self.force, shards)
    }

    /// Does one step for one shard, both counted from 0, and gives its cost. It may be run again, as
    /// after a kill. Only the [`Options`] may differ from those that began the job, but not their B.
    pub fn run_step(&self, step: usize, shard: usize) -> Result<Transfers> {
        let (folder, settings) = (Folder::open(self.context()?, &self.output)?, self.settings());
        let own = Step::all(&settings, folder.shards()).get(step).copied();
        let own = own.filter(|_| {
            shard < folder.shards() && folder.identity.command == command_hash(&settings)
        });
        let own = own.ok_or_else(|| {
            Error::invalid(format!(
                "the cleaning in {} has no such step {step} of shard {shard}",
                self.output.display()
            ))
        })?;
        own.run(&folder, &settings, shard).map(|()| folder.context.counters().transfers())
    }
}
