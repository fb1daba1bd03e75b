//! The external sort with lcps, stage by stage, from wherever an earlier run has stopped.

use super::dcx::{self, Cover, Level, Start};
use super::lcp::{self, Draft, DraftShape, Pairs, Sources};
use super::plan::{Method, Plan};
use super::stages::{Reached, StageFiles, Stages};
use super::{doubling, sparse};
use crate::block::{Context, Meter, Sealed, SplitFile, Spool};
use crate::error::Result;
use crate::text::{Symbols, Text};
use std::cell::Cell;
use std::sync::Arc;

/// The share of the time that comparing the pairs takes.
const COMPARING_SHARE: f64 = 0.08;

/// All suffixes in order, and what gives their long forks.
pub struct Sorted {
    pub draft: Draft,
    pub draft_files: Arc<Sealed<SplitFile>>,
    pub sources: Sources,
}

struct ExternalSort<'a> {
    context: &'a Context,
    text: &'a dyn Text,
    plan: Plan,
    stages: Option<Stages<'a>>,
    reached: Cell<Reached>,
    files: StageFiles,
    draft: Draft,
    pairs: Pairs,
}

pub fn sort(
    context: &Context,
    text: &dyn Text,
    plan: Plan,
    stages: Option<Stages>,
    meter: Meter,
) -> Result<Sorted> {
    let shape = if matches!(plan.method, Method::Words(_)) {
        context.begin_phase("name samples");
        DraftShape::sparse(sparse::count_anchors(context, text)?, text.len(), plan)
    } else {
        DraftShape::new(text.len(), plan)
    };
    let reached = stages.as_ref().map(|stages| stages.reached).unwrap_or_default();
    let files = StageFiles::open(context, stages.as_ref(), shape.bytes())?;
    let sort = ExternalSort {
        context,
        text,
        plan,
        stages,
        reached: reached.into(),
        draft: Draft { device: files.draft.clone(), shape },
        pairs: Pairs::open(files.pairs.clone(), shape.pair_widths(), reached.pairs),
        files,
    };
    sort.write_draft(meter.part(1.0 - COMPARING_SHARE))?;
    sort.files.ranks.file().truncate(0)?;
    let sources = sort.find_sources(meter.part(COMPARING_SHARE))?;
    sort.files.pairs.file().truncate(0)?;
    Ok(Sorted { draft: sort.draft, draft_files: sort.files.draft, sources })
}

impl ExternalSort<'_> {
    fn record(&self, reached: Reached) -> Result<()> {
        self.reached.set(reached);
        self.stages.as_ref().map_or(Ok(()), |stages| (stages.record)(reached))
    }

    /// Records that the draft is written up to `start`.
    fn record_draft(&self, Start { rank, position }: Start) -> Result<()> {
        self.files.draft.split_file().sync()?;
        self.files.pairs.file().sync()?;
        self.record(Reached {
            has_ranks: true,
            sorted: rank,
            pairs: self.pairs.size(),
            next: position,
            sources: None,
        })
    }

    fn write_draft(&self, meter: Meter) -> Result<()> {
        let ExternalSort { context, text, plan, ref draft, ref pairs, .. } = *self;
        if self.reached.get().sorted == draft.shape.len {
            context.skip(meter);
            return Ok(());
        }
        match plan.method {
            Method::Cover(cover) => return self.sort_in_passes(cover, meter),
            Method::Words(cover) => sparse::sort(context, text, cover, plan, draft, pairs, meter)?,
            _ => draft.write_order(
                context,
                pairs,
                doubling::sort(context, text, plan, true, meter)?,
            )?,
        }
        self.record_draft(Start { rank: draft.shape.len, position: 0 })
    }

    fn sort_in_passes(&self, cover: &'static Cover, meter: Meter) -> Result<()> {
        let ExternalSort { context, ref draft, ref pairs, ref files, .. } = *self;
        let text = &Symbols(self.text);
        let reached = self.reached.get();
        let level = Level::top(context, text, cover, self.plan, true);
        let (sample_meter, sweep_meter) = level.split(meter);
        if reached.has_ranks {
            context.skip(sample_meter);
            context.skip(sweep_meter.items(reached.sorted, text.len()));
        } else {
            dcx::rank_sample(&level, files.ranks.clone(), sample_meter)?;
            files.ranks.file().sync()?;
            self.record(Reached { has_ranks: true, ..reached })?;
        }

        let array = draft.regions(context, reached.sorted)?;
        dcx::sort_all_from(
            &level,
            &Spool::new(files.ranks.clone(), level.ranks_bytes()),
            Start { rank: reached.sorted, position: reached.next },
            sweep_meter.items(text.len() - reached.sorted, text.len()),
            &|part| draft.write_part(&array, pairs, part),
            &|start| array.write_open_blocks().and_then(|()| self.record_draft(start)),
        )
    }

    fn find_sources(&self, meter: Meter) -> Result<Sources> {
        let ExternalSort { context, text, ref files, .. } = *self;
        if let Some(count) = self.reached.get().sources {
            context.skip(meter);
            return Ok(Sources::open(files.sources.clone(), text.len(), count));
        }
        context.begin_phase("lcp");
        let held = self.draft.shape.bytes() + 2 * files.pairs.file().len();
        let spare = self.plan.disk_bytes().saturating_sub(held);
        let sources = lcp::find_sources(context, text, &self.pairs, spare, files.sources.clone())?;
        files.sources.file().sync()?;
        self.record(Reached { sources: Some(sources.count), ..self.reached.get() })?;
        context.advance(meter);
        Ok(sources)
    }
}
