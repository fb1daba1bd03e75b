//! A job's own folder, inside the output until all files are written.
//!
//! | name | holds |
//! | --- | --- |
//! | `lock`, `job` | the right to write the output; what the job is, and its seed |
//! | a shard's number, and a [`Stage`] | the result of a step |
//! | a shard's number, and `written` | an entry for each file that is published |
//! | a shard's number and `part`, or `whole`, and a hash | a [divided](super::parts) file |
//! | a stage's name or `output`, a dot and a hash | a file that is not whole yet |
//!
//! A file of any other name is the user's, and is never deleted.

use super::report::Tally;
use crate::bits::load_uint;
use crate::block::{Context, Journal, Lock, SectionFile, SectionFileWriter, names, small};
use crate::error::{Error, ErrorKind, Result};
use std::fmt;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

pub const FOLDER_NAME: &str = ".sbtree-clean";
pub const LOCK_NAME: &str = "lock";
const JOB_NAME: &str = "job";

/// With the number of a round.
#[derive(Clone, Copy)]
pub enum Stage {
    Excerpts,
    Posted(usize),
    Settled(usize),
    Round(usize),
    Cuts,
    Placed,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stage::Excerpts => f.write_str("excerpts"),
            Stage::Posted(round) => write!(f, "posted-{round}"),
            Stage::Settled(round) => write!(f, "settled-{round}"),
            Stage::Round(round) => write!(f, "round-{round}"),
            Stage::Cuts => f.write_str("cuts"),
            Stage::Placed => f.write_str("placed"),
        }
    }
}

/// Whether a job gives this name to a file other than its lock and its identity.
fn is_work_name(name: &str) -> bool {
    let is_number = |word: &str| !word.is_empty() && word.bytes().all(|own| own.is_ascii_digit());
    let is_hash = |word: &str| word.len() == 16 && word.bytes().all(|own| own.is_ascii_hexdigit());
    let stem = match name.split_once('.') {
        None => name,
        Some((JOB_NAME, ending)) => return ending == "new",
        Some(("output", hash)) => return is_hash(hash),
        Some((stem, hash)) if is_hash(hash) => stem,
        Some(_) => return false,
    };
    match stem.split('-').collect::<Vec<_>>()[..] {
        ["whole", hash] => is_hash(hash),
        [shard, "part", hash] => is_number(shard) && is_hash(hash),
        [shard, "excerpts" | "cuts" | "placed" | "written"] => is_number(shard),
        [shard, "posted" | "settled" | "round", round] => is_number(shard) && is_number(round),
        _ => false,
    }
}

/// What tells one job from another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Identity {
    /// Hashes of the settings, and of the files' names.
    pub command: u64,
    pub names: u64,
    /// A hash of all else that the stages depend on, the files' times among it.
    pub state: u64,
    pub shards: u64,
    pub seed: u64,
}

impl Identity {
    fn encode(self) -> Vec<u8> {
        let mut bytes = [self.command, self.names, self.state, self.shards, self.seed]
            .map(u64::to_le_bytes)
            .concat();
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        bytes
    }

    /// That of the unfinished job in `output`.
    pub fn read(context: &Context, output: &Path) -> Option<Identity> {
        let path = output.join(FOLDER_NAME).join(JOB_NAME);
        let bytes = small::read(&path).ok().filter(|bytes| bytes.len() == 48)?;
        small::count_read(context, &path, bytes.len());
        let [command, names, state, shards, seed] =
            [0, 8, 16, 24, 32].map(|at| load_uint(&bytes, at, 8));
        Some(Identity { command, names, state, shards, seed }).filter(|own| own.encode() == bytes)
    }

    pub fn write(self, context: &Context, output: &Path) -> Result<()> {
        small::publish(context, &output.join(FOLDER_NAME).join(JOB_NAME), &self.encode())
    }
}

/// What a shard has made of a file.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Made {
    /// The file is another shard's, or is broken and skipped.
    #[default]
    Nothing,
    File,
    Part,
}

/// A file's entry among those that are written.
#[derive(Clone, Copy, Default)]
pub struct Written {
    pub made: Made,
    pub inode: u64,
    pub tally: Tally,
    pub records_with_test_data: u64,
}

/// By each file's number among those of all shards.
pub struct WrittenFiles(Journal<10>);

impl WrittenFiles {
    pub fn add(&self, number: u64, written: Written) -> Result<()> {
        let mut fields = [0; 10];
        fields[..3].copy_from_slice(&[
            written.made as u64,
            written.inode,
            written.records_with_test_data,
        ]);
        fields[3..].copy_from_slice(&written.tally.to_numbers());
        self.0.write(number, fields)
    }

    pub fn get(&self, number: u64) -> Result<Option<Written>> {
        Ok(self.0.read(number)?.map(|[made, inode, records_with_test_data, numbers @ ..]| {
            Written {
                made: [Made::Nothing, Made::File, Made::Part][made as usize],
                inode,
                tally: Tally::from_numbers(numbers),
                records_with_test_data,
            }
        }))
    }
}

pub struct Folder {
    pub context: Context,
    pub output: PathBuf,
    pub path: PathBuf,
    pub identity: Identity,
}

impl Folder {
    pub fn new(context: Context, output: &Path, identity: Identity) -> Folder {
        Folder { context, output: output.to_owned(), path: output.join(FOLDER_NAME), identity }
    }

    /// That of the job which has begun in `output`.
    pub fn open(context: Context, output: &Path) -> Result<Folder> {
        let detail = || format!("no cleaning has begun in {}", output.display());
        let identity = Identity::read(&context, output)
            .ok_or_else(|| ErrorKind::NotFound { detail: detail() })?;
        Ok(Folder::new(context, output, identity))
    }

    pub fn shards(&self) -> usize {
        self.identity.shards as usize
    }

    /// A file's path, and a salt that fits no other file and no other job.
    fn place(&self, shard: usize, what: impl fmt::Display) -> (PathBuf, u64) {
        let name = format!("{shard}-{what}");
        (self.path.join(&name), xxh3_64(name.as_bytes()) ^ self.identity.seed)
    }

    pub fn has(&self, shard: usize, stage: Stage) -> bool {
        self.place(shard, stage).0.exists()
    }

    pub fn create(&self, shard: usize, stage: Stage) -> Result<SectionFileWriter> {
        let (path, salt) = self.place(shard, stage);
        SectionFileWriter::create(&self.context, &path, salt as u32)
    }

    pub fn read(&self, shard: usize, stage: Stage, sections: usize) -> Result<SectionFile> {
        let (path, salt) = self.place(shard, stage);
        SectionFile::open(&self.context, &path, salt as u32, sections)
    }

    /// Removes stages that a later one has made needless, once the name of that is durable.
    pub fn remove(&self, shard: usize, stages: impl IntoIterator<Item = Stage>) -> Result<()> {
        names::sync_folder(&self.context, &self.path)?;
        stages
            .into_iter()
            .try_for_each(|stage| names::remove_file(&self.context, &self.place(shard, stage).0))
    }

    pub fn written(&self, shard: usize) -> Result<WrittenFiles> {
        let (path, salt) = self.place(shard, "written");
        Journal::open(&self.context, &path, salt).map(WrittenFiles)
    }

    /// Makes the folders for a file of the output, and refuses a link among them that leads elsewhere.
    pub fn make_way_for(&self, target: &Path) -> Result<()> {
        let parent = names::parent(target);
        if !names::resolve(parent)?.starts_with(names::resolve(&self.output)?) {
            return Err(Error::invalid(format!(
                "{} is a link that leads out of the output",
                parent.display()
            )));
        }
        names::create_folder(&self.context, parent)
    }

    /// Removes what a killed run left unfinished, and unless the job `resumes`, all its stages.
    pub fn sweep(&self, resumes: bool) -> Result<()> {
        let is_stale = |entry: &std::fs::DirEntry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            is_work_name(&name)
                && (name.contains('.') || !resumes)
                && entry.file_type().is_ok_and(|kind| kind.is_file())
        };
        let mut stale = names::entries(&self.path).filter(is_stale);
        stale.try_for_each(|entry| names::remove_file(&self.context, &entry.path()))
    }

    /// Removes all of the job's files, and the folder unless something else is in there.
    pub fn dissolve(&self, lock: Lock) -> Result<()> {
        let Folder { context, path, .. } = self;
        self.sweep(false)?;
        names::remove_file(context, &path.join(JOB_NAME))?;
        names::remove_file(context, &path.join(LOCK_NAME))?;
        drop(lock);
        names::remove_folder(context, path).or_else(|error| {
            let other = names::entries(path).next().ok_or(error)?.file_name();
            context.notice(&format!(
                "{} stays, since {} in it is not this cleaning's",
                path.display(),
                other.display()
            ));
            Ok(())
        })
    }

    /// Keeps the next run from resuming, after an error that says a stage is damaged.
    pub fn distrust_if_damaged<T>(&self, outcome: Result<T>) -> Result<T> {
        if outcome.as_ref().is_err_and(|error| matches!(error.kind(), ErrorKind::Damaged { .. })) {
            Identity { state: !self.identity.state, ..self.identity }
                .write(&self.context, &self.output)?;
        }
        outcome
    }
}
