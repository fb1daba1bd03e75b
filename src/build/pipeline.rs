//! The stages of building a segment: input → plain text → packed text → sorted suffixes → tree.

use super::checkpoint::{Checkpoint, EarlierWork, Loaded, Stage};
use super::watched::Watched;
use super::{estimate, tokens};
use crate::block::names::folder_bytes;
use crate::block::{Context, Folder, Meter};
use crate::error::{Error, ErrorKind, Result};
use crate::input::Corpus;
use crate::store::{Room, SegmentEntry, WritableFolder};
use crate::suffix::{self, Algorithm, Attempt, Plan, Reached, Stages};
use crate::text::{Contents, KeyPositions, Starts, StoredText, Text, TextWriter};
use crate::tree::{BranchSize, Dimensions, LeafFormat, Loader, Tree, range_unit, write_branches};
use std::cell::Cell;
use std::path::Path;

/// The share of a build's time that the tree takes, and that packing the text does.
const TREE_SHARE: f64 = 0.22;
const PACKING_SHARE: f64 = 0.03;

/// Builds the folder's next segment, from where an earlier run stopped if it can. The text is known
/// to have at least `least_len` bytes.
pub fn build_segment(
    context: &Context,
    folder: &mut WritableFolder,
    mut corpus: Corpus,
    algorithm: Algorithm,
    starts: Starts,
    least_len: u64,
) -> Result<(SegmentEntry, Plan)> {
    let [segment, stages] = folder.prepare()?;
    let room =
        Room::measure(&segment, context.tmp_dir(), [folder_bytes(&segment), folder_bytes(&stages)]);
    let check_room = |contents| estimate::check_room(&room, context, algorithm, starts, contents);
    let check_limit = |contents| estimate::check_disk_limit(context, algorithm, starts, contents);
    if least_len > 0 {
        // The names are not known yet. Room is left for them, so that the figure in a refusal will do.
        let guess = Contents {
            text_bytes: least_len,
            documents: 1,
            name_bytes: least_len / 100,
            ..Contents::default()
        };
        check_room(guess)?;
        check_limit(guess)?;
    }

    corpus.excluded.push(stages.clone());
    let ignore_case = corpus.keeps_case;
    let mut writer = TextWriter::create(context, &segment)?.of(corpus.alphabet());
    let mut watched = Watched::new(&mut writer, &check_room, &check_limit);
    let has_tokenizer = corpus.tokenizer.is_some();
    corpus.read(context, &mut watched)?;
    watched.finish()?;
    if has_tokenizer {
        tokens::leave_room_for_remains(context);
    }
    let (mut plain, _) = writer.finish(ignore_case)?;
    let contents = plain.contents();
    check_room(contents)?;

    let plan = estimate::plan(context, contents, algorithm, starts)?;

    context.begin_phase("pack text");
    folder.confirm()?;
    let packed = plain.pack_into(context, &segment, Meter::WHOLE.part(PACKING_SHARE))?;
    let layout = packed.layout();
    let (text, unused) = if plan.scans_often() { (packed, plain) } else { (plain, packed) };
    drop(unused);
    let plan = plan.within(room.for_sorting(context, 0).saturating_sub(context.disk().bytes()));
    let checkpoint = Checkpoint::new(context, &segment, contents, ignore_case, plan);
    let job = TreeBuild {
        context,
        folder,
        segment: &segment,
        stages: &stages,
        text: &text,
        starts,
        plan,
        checkpoint,
    };
    let tree = match job.resume()? {
        Some(tree) => tree,
        None => job.start_afresh()?,
    };
    let branches = list_branches(context, &segment, &text, tree)?;
    Ok((
        SegmentEntry { id: folder.take_segment_id(), contents, tree, text: layout, branches },
        plan,
    ))
}

/// The last step of a token index's segment, whose tree is written.
pub fn list_branches(
    context: &Context,
    segment: &Path,
    text: &StoredText,
    tree: Dimensions,
) -> Result<BranchSize> {
    if !text.alphabet().is_tokens() {
        return Ok(BranchSize::default());
    }
    context.begin_phase("list branches");
    write_branches(
        context,
        segment,
        &Tree::open(context, &Folder::local(context, segment), text, tree, LeafFormat::Compact)?,
        text,
    )
}

/// From a stored text to its tree.
struct TreeBuild<'a> {
    context: &'a Context,
    folder: &'a WritableFolder,
    segment: &'a Path,
    stages: &'a Path,
    text: &'a StoredText,
    starts: Starts,
    plan: Plan,
    checkpoint: Checkpoint,
}

fn is_damage(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Damaged { .. })
}

impl TreeBuild<'_> {
    /// Finishes an earlier run's work, if there is any that can be trusted.
    fn resume(&self) -> Result<Option<Dimensions>> {
        let obstacle = match self.checkpoint.read() {
            EarlierWork::Nothing => return Ok(None),
            EarlierWork::OfAnotherBuild => {
                "the input or the options differ from those of an unfinished build here".to_owned()
            }
            EarlierWork::Own(attempt, Stage::Unfinished(..)) if !attempt.has_files(self.stages) => {
                format!("the stages of an unfinished build are not in {}", self.stages.display())
            }
            EarlierWork::Own(attempt, stage) => {
                self.context.notice("resuming an earlier build from its last finished stage");
                let without_tree = self.context.disk().output_bytes();
                match self.run(attempt, stage) {
                    Err(error) if is_damage(&error) => {
                        self.context.disk().output_shrank_to(without_tree);
                        error.to_string()
                    }
                    outcome => return outcome.map(Some),
                }
            }
        };
        self.context.notice(&format!("{obstacle}; the sort starts afresh"));
        self.folder.confirm()?;
        self.checkpoint.void().map(|()| None)
    }

    fn start_afresh(&self) -> Result<Dimensions> {
        self.folder.confirm()?;
        Attempt::remove_all_files(self.context, self.stages)?;
        Loader::discard(self.context, self.segment)?;
        let outcome =
            self.run(Attempt::new(), Stage::Unfinished(Reached::default(), Loaded::default()));
        // Stages that were made from damaged data must not be offered to the next run.
        if outcome.as_ref().is_err_and(is_damage) {
            self.folder.confirm()?;
            self.checkpoint.void()?;
        }
        outcome
    }

    fn run(&self, attempt: Attempt, stage: Stage) -> Result<Dimensions> {
        let record =
            |stage| self.folder.confirm().and_then(|()| self.checkpoint.record(attempt, stage));
        let tree = match stage {
            Stage::TreeWritten(tree) => self.check_tree(tree).map(|()| tree)?,
            Stage::Unfinished(reached, loaded) => {
                let latest = Cell::new(reached);
                let record_sorting = |reached| {
                    latest.set(reached);
                    record(Stage::Unfinished(reached, loaded))
                };
                let stages =
                    Stages { folder: self.stages, attempt, reached, record: &record_sorting };
                let tree = self.build_tree(stages, loaded, &|loaded| {
                    record(Stage::Unfinished(latest.get(), loaded))
                })?;
                record(Stage::TreeWritten(tree))?;
                tree
            }
        };
        // Only its own: the merge that follows an addition may have stages there too.
        attempt.remove_files(self.context, self.stages)?;
        Ok(tree)
    }

    fn build_tree(
        &self,
        stages: Stages,
        loaded: Loaded,
        record: &dyn Fn(Loaded) -> Result<()>,
    ) -> Result<Dimensions> {
        let context = self.context;
        let sorting = Meter::WHOLE.part(1.0 - TREE_SHARE - PACKING_SHARE);
        let suffixes = suffix::sort_with_lcp(context, self.text, self.plan, Some(stages), sorting)?;
        context.begin_phase("load tree");
        self.folder.confirm()?;
        let expected = KeyPositions::new(context, self.text, self.starts)?.census()?;
        let mut loader = Loader::open(context, self.segment, self.text, expected, loaded.leaves)?;
        let meter = Meter::WHOLE.part(TREE_SHARE);
        context.skip(suffixes.meter_of(&(0..loaded.ranks), meter));
        suffixes.release_before(loaded.ranks)?;
        let unit = range_unit(context.block_size());
        // The loader has two streams open.
        let memory = context.memory() - 2 * context.lone_stream_bytes();
        for ranks in suffixes.rounds(loaded.ranks, unit) {
            context.begin_phase("lcp");
            let lanes = suffixes.lanes(ranks.clone(), unit, memory)?;
            context.begin_phase("load tree");
            loader.load_lanes(
                lanes,
                suffixes.free_memory() - 2 * context.lone_stream_bytes(),
                meter,
            )?;
            if suffixes.is_external() {
                record(Loaded { ranks: ranks.end, leaves: loader.sync()? })?;
                suffixes.release_before(ranks.end)?;
            }
        }
        drop(suffixes);
        loader.finish()
    }

    /// Reads the tree that an earlier run wrote, which anything may have happened to since.
    fn check_tree(&self, dimensions: Dimensions) -> Result<()> {
        let tree = Tree::open(
            self.context,
            &Folder::local(self.context, self.segment),
            self.text,
            dimensions,
            LeafFormat::Compact,
        )
        .map_err(|error| match error.kind() {
            ErrorKind::Io { path, source, .. } => Error::damaged(path, source.to_string()),
            _ => error,
        })?;
        tree.file().scan(0..dimensions.blocks, &mut self.context.stream_buffer()?, |_, _| Ok(()))
    }
}
