//! The external sort in stages that outlive the process: the sample's ranks, then each pass.

use super::dcx::{self, Cover, Level, Start};
use super::lcp::Draft;
use super::{Plan, sparse};
use crate::block::{Context, CountedFile, Meter, Sealed, Spool, names};
use crate::error::Result;
use crate::text::Text;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const FILE_KINDS: [&str; 2] = ["ranks", "draft"];

/// One try at a sort, with all the runs that resume it. It is in the names of the stages' files and
/// in their checksums, so no other try's files are ever taken for them, on whichever machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attempt(pub u64);

impl Attempt {
    pub fn new() -> Attempt {
        // A forked process inherits the hasher's keys, so these tell it apart.
        Attempt(RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now())))
    }

    fn files(self, folder: &Path) -> [PathBuf; 2] {
        FILE_KINDS.map(|kind| folder.join(format!("{kind}-{:016x}", self.0)))
    }

    fn open_files(self, context: &Context, folder: &Path) -> Result<[Arc<Sealed<CountedFile>>; 2]> {
        let [ranks, draft] = self.files(folder);
        Ok([
            Sealed::kept(context, &ranks, self.0 as u32)?,
            Sealed::kept(context, &draft, (self.0 >> 32) as u32)?,
        ])
    }

    /// Whether this machine sees the attempt's files.
    pub fn has_files(self, folder: &Path) -> bool {
        self.files(folder).iter().all(|file| file.exists())
    }

    pub fn remove_files(self, context: &Context, folder: &Path) -> Result<()> {
        self.files(folder).iter().try_for_each(|file| names::remove_file(context, file))
    }

    /// Deletes the files of every attempt.
    pub fn remove_all_files(context: &Context, folder: &Path) -> Result<()> {
        let is_stage =
            |name: &str| name.split('-').next().is_some_and(|kind| FILE_KINDS.contains(&kind));
        names::entries(folder)
            .filter(|entry| entry.file_name().to_str().is_some_and(is_stage))
            .try_for_each(|entry| names::remove_file(context, &entry.path()))
    }
}

/// How far a sort has come. It means the same for every M and every number of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reached {
    pub has_ranks: bool,
    /// The suffixes in the draft.
    pub sorted: u64,
    /// The position of the smallest suffix that is not.
    pub next: u64,
}

pub struct Stages<'a> {
    pub folder: &'a Path,
    pub attempt: Attempt,
    /// What its earlier runs left there.
    pub reached: Reached,
    /// Makes a stage's end durable. Its files are durable by then.
    pub record: &'a dyn Fn(Reached) -> Result<()>,
}

/// Sorts the suffixes into a draft. Without `stages`, nothing is kept.
pub fn sort_to_draft(
    context: &Context,
    text: &dyn Text,
    cover: &'static Cover,
    plan: Plan,
    stages: Option<Stages>,
    meter: Meter,
) -> Result<Draft> {
    let level = Level::top(context, text, cover, plan, true);
    let Some(Stages { folder, attempt, reached, record }) = stages else {
        let draft = Draft::new(Sealed::temporary(context)?, text.len(), plan);
        let array = draft.regions(context, 0)?;
        dcx::sort_suffixes(&level, meter, &|part| draft.write_part(&array, part))?;
        return Ok(draft);
    };
    let [ranks_file, draft_file] = attempt.open_files(context, folder)?;
    let draft = Draft::new(draft_file.clone(), text.len(), plan);

    let (sample_meter, sweep_meter) = level.split(meter);
    if reached.has_ranks {
        context.skip(sample_meter);
        context.skip(sweep_meter.items(reached.sorted, text.len()));
    } else {
        dcx::rank_sample(&level, ranks_file.clone(), sample_meter)?;
        ranks_file.file().sync()?;
        names::sync_folder(context, folder)?;
        record(Reached { has_ranks: true, ..reached })?;
    }

    let ranks = Spool::new(ranks_file.clone(), level.ranks_bytes());
    let array = draft.regions(context, reached.sorted)?;
    let after_pass = |Start { rank, position }| {
        array.write_open_blocks()?;
        draft_file.file().sync()?;
        record(Reached { has_ranks: true, sorted: rank, next: position })
    };
    let start = Start { rank: reached.sorted, position: reached.next };
    let rest = text.len() - reached.sorted;
    let meter = sweep_meter.items(rest, text.len());
    dcx::sort_all_from(
        &level,
        &ranks,
        start,
        meter,
        &|part| draft.write_part(&array, part),
        &after_pass,
    )?;
    ranks_file.file().truncate(0)?;
    Ok(draft)
}

/// Sorts the anchors of words into a draft, which is their one stage.
pub fn sort_words_to_draft(
    context: &Context,
    text: &dyn Text,
    cover: &'static Cover,
    plan: Plan,
    stages: Option<Stages>,
    meter: Meter,
) -> Result<Draft> {
    context.begin_phase("name samples");
    let count = sparse::count_anchors(context, text)?;
    let Some(Stages { folder, attempt, reached, record }) = stages else {
        let draft = Draft::sparse(Sealed::temporary(context)?, count, text.len(), plan);
        return sparse::sort(context, text, cover, plan, &draft, meter).map(|()| draft);
    };
    let [_, file] = attempt.open_files(context, folder)?;
    let draft = Draft::sparse(file.clone(), count, text.len(), plan);
    if reached.has_ranks {
        context.skip(meter);
    } else {
        sparse::sort(context, text, cover, plan, &draft, meter)?;
        file.file().sync()?;
        names::sync_folder(context, folder)?;
        record(Reached { has_ranks: true, sorted: count, next: 0 })?;
    }
    Ok(draft)
}
