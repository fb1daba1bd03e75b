//! The external sort in stages that outlive the process: the sample's ranks, then each pass.

use super::Plan;
use super::dcx::{self, Cover, Level, Start};
use super::lcp::Draft;
use crate::block::{Context, CountedFile, Meter, Spool, small};
use crate::error::Result;
use crate::text::Text;
use std::path::Path;
use std::sync::Arc;

/// The files that [`Stages::folder`] gets.
pub const STAGE_FILES: [&str; 2] = ["ranks", "draft"];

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
    /// What an earlier run on the same text and cover left there.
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
    let Some(Stages { folder, mut reached, record }) = stages else {
        let draft = Draft::new(Arc::new(CountedFile::temporary(context)?), text.len(), plan);
        let array = draft.regions(context, 0)?;
        dcx::sort_suffixes(&level, meter, &|part| draft.write_part(&array, part))?;
        return Ok(draft);
    };
    let [ranks_path, draft_path] = STAGE_FILES.map(|name| folder.join(name));
    let ranks_file = Arc::new(CountedFile::kept_temporary(context, &ranks_path)?);
    let draft_file = Arc::new(CountedFile::kept_temporary(context, &draft_path)?);
    let draft = Draft::new(draft_file.clone(), text.len(), plan);
    let lacks_ranks = reached.sorted < text.len() && ranks_file.len() < level.ranks_bytes();
    if reached.has_ranks && (lacks_ranks || draft_file.len() < draft.offset(reached.sorted)) {
        context.notice(&format!(
            "the files in {} are gone or cut short, so the sort starts afresh",
            folder.display()
        ));
        reached = Reached::default();
        record(reached)?;
    }

    let (sample_meter, sweep_meter) = level.split(meter);
    if reached.has_ranks {
        context.skip(sample_meter);
        context.skip(sweep_meter.items(reached.sorted, text.len()));
    } else {
        dcx::rank_sample(&level, ranks_file.clone(), sample_meter)?;
        ranks_file.sync()?;
        small::sync_folder(context, folder)?;
        record(Reached { has_ranks: true, ..reached })?;
    }

    let (ranks, array) = (
        Spool::new(ranks_file.clone(), level.ranks_bytes()),
        draft.regions(context, reached.sorted)?,
    );
    let after_pass = |Start { rank, position }| {
        array.write_open_blocks()?;
        draft_file.sync()?;
        record(Reached { has_ranks: true, sorted: rank, next: position })
    };
    let (start, rest) =
        (Start { rank: reached.sorted, position: reached.next }, text.len() - reached.sorted);
    let meter = sweep_meter.items(rest, text.len());
    dcx::sort_all_from(
        &level,
        &ranks,
        start,
        meter,
        &|part| draft.write_part(&array, part),
        &after_pass,
    )?;
    ranks_file.truncate(0)?;
    Ok(draft)
}
