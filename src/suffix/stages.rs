//! What an external sort keeps so that it outlives the process: the sample's ranks, the draft after
//! each pass, and the sources.

use crate::block::{Context, CountedFile, RecordFileSize, Sealed, SplitFile, names};
use crate::error::Result;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const FILE_KINDS: [&str; 4] = ["ranks", "pairs", "sources", "draft"];

/// One try at a sort, with all the runs that resume it. It is in the names of the stages' files and
/// in their checksums, so no other try's files are ever taken for them, on whichever machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attempt(pub u64);

impl Attempt {
    pub fn new() -> Attempt {
        // A forked process inherits the hasher's keys, so these tell it apart.
        Attempt(RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now())))
    }

    /// The path and the salt of each kind of file.
    fn files(self, folder: &Path) -> [(PathBuf, u32); 4] {
        FILE_KINDS.map(|kind| {
            let name = format!("{kind}-{:016x}", self.0);
            (folder.join(&name), xxhash_rust::xxh3::xxh3_64(name.as_bytes()) as u32)
        })
    }

    /// Whether this machine sees the attempt's files.
    pub fn has_files(self, folder: &Path) -> bool {
        self.files(folder)[0].0.exists()
    }

    pub fn remove_files(self, context: &Context, folder: &Path) -> Result<()> {
        remove_stage_files(context, folder, &format!("{:016x}", self.0))
    }

    /// Deletes the files of every attempt.
    pub fn remove_all_files(context: &Context, folder: &Path) -> Result<()> {
        remove_stage_files(context, folder, "")
    }
}

fn remove_stage_files(context: &Context, folder: &Path, attempt_prefix: &str) -> Result<()> {
    let is_meant = |name: &str| {
        // The draft is several files, each with its number after a dot.
        let numbered = name.split_once('.').filter(|(_, number)| number.parse::<u64>().is_ok());
        let name = numbered.map_or(name, |(stem, _)| stem);
        let (kind, attempt) = name.split_once('-').unwrap_or((name, ""));
        let is_attempt = attempt.len() == 16 && u64::from_str_radix(attempt, 16).is_ok();
        // Those of the first release have no attempt in their names.
        FILE_KINDS.contains(&kind)
            && (is_attempt || name == kind)
            && attempt.starts_with(attempt_prefix)
    };
    names::entries(folder)
        .filter(|entry| entry.file_name().to_str().is_some_and(is_meant))
        .try_for_each(|entry| names::remove_file(context, &entry.path()))
}

/// How far a sort has come. It means the same for every M and every number of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reached {
    pub has_ranks: bool,
    /// The suffixes in the draft, and their pairs.
    pub sorted: u64,
    pub pairs: RecordFileSize,
    /// The position of the smallest suffix that is not in the draft.
    pub next: u64,
    /// Their number, once they are found.
    pub sources: Option<u64>,
}

pub struct Stages<'a> {
    pub folder: &'a Path,
    pub attempt: Attempt,
    /// What its earlier runs left there.
    pub reached: Reached,
    /// Makes a stage's end durable. Its files are durable by then.
    pub record: &'a dyn Fn(Reached) -> Result<()>,
}

/// The files of a sort. Without [`Stages`] they have no names, and nothing is recorded.
pub struct StageFiles {
    pub ranks: Arc<Sealed<CountedFile>>,
    pub pairs: Arc<Sealed<CountedFile>>,
    pub sources: Arc<Sealed<CountedFile>>,
    pub draft: Arc<Sealed<SplitFile>>,
}

impl StageFiles {
    pub fn open(
        context: &Context,
        stages: Option<&Stages>,
        draft_bytes: u64,
    ) -> Result<StageFiles> {
        let named = stages.map(|stages| stages.attempt.files(stages.folder));
        let kept =
            |kind: usize| named.as_ref().map(|files| (files[kind].0.as_path(), files[kind].1));
        let open = |kind| match kept(kind) {
            Some((path, salt)) => Sealed::kept(context, path, salt),
            None => Sealed::temporary(context),
        };
        let files = StageFiles {
            ranks: open(0)?,
            pairs: open(1)?,
            sources: open(2)?,
            draft: Sealed::in_pieces(context, kept(3), draft_bytes)?,
        };
        stages.map_or(Ok(()), |stages| names::sync_folder(context, stages.folder))?;
        Ok(files)
    }
}
