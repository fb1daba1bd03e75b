//! The stages of building a segment: input → text → sorted suffixes → tree.

use super::checkpoint::{Checkpoint, Stage};
use super::estimate::Room;
use super::folder::{WritableFolder, folder_bytes};
use super::manifest::SegmentEntry;
use crate::block::{Context, Meter};
use crate::error::Result;
use crate::input::{Corpus, DocumentSink};
use crate::suffix::{self, Algorithm, Plan, Stages};
use crate::text::{StoredText, Text, TextWriter};
use crate::tree::{Dimensions, Loader};
use std::path::Path;

/// The share of a build's time that the tree takes.
const TREE_SHARE: f64 = 0.12;

/// Builds the folder's next segment, from where an earlier run stopped if it can. The text is known
/// to have at least `least_len` bytes.
pub fn build_segment(
    context: &Context,
    folder: &mut WritableFolder,
    mut corpus: Corpus,
    algorithm: Algorithm,
    least_len: u64,
) -> Result<(SegmentEntry, Plan)> {
    let (segment, stages) = (folder.segment(), folder.prepare(context)?);
    let room =
        Room::measure(&segment, context.tmp_dir(), [folder_bytes(&segment), folder_bytes(&stages)]);
    let check_room = |len| room.check_index(context, algorithm, len);
    check_room(least_len)?;

    corpus.excluded.push(stages.clone());
    let (ignore_case, mut writer) = (corpus.keeps_case, TextWriter::create(context, &segment)?);
    corpus.read(context, &mut Watched { writer: &mut writer, len: 0, check_room: &check_room })?;
    let contents = writer.finish()?;
    check_room(contents.text_bytes)?;

    let text = StoredText::open(context, &segment, contents, ignore_case)?;
    let plan = Plan::new(context, text.len(), text.documents(), algorithm, true);
    let checkpoint = Checkpoint::new(context, &segment, contents, ignore_case, plan);
    let tree = match checkpoint.resume()? {
        Stage::TreeWritten(tree) => tree,
        Stage::Sorting(reached) => {
            let record = |reached| checkpoint.record(Stage::Sorting(reached));
            let tree = build_tree(
                context,
                &segment,
                &text,
                plan,
                Stages { folder: &stages, reached, record: &record },
            )?;
            checkpoint.record(Stage::TreeWritten(tree))?;
            tree
        }
    };
    folder.remove_stages();
    folder.segment_id += 1;
    Ok((SegmentEntry { id: folder.segment_id - 1, contents, tree }, plan))
}

fn build_tree(
    context: &Context,
    segment: &Path,
    text: &StoredText,
    plan: Plan,
    stages: Stages,
) -> Result<Dimensions> {
    let suffixes = suffix::sort_with_lcp(
        context,
        text,
        plan,
        Some(stages),
        Meter::WHOLE.part(1.0 - TREE_SHARE),
    )?;
    context.begin_phase("load tree");
    let mut loader = Loader::create(context, segment, text)?;
    suffixes.for_each_batch(Meter::WHOLE.part(TREE_SHARE), |batch| loader.push(batch))?;
    loader.finish()
}

/// Stops reading as soon as the text is too long for the disk: a pipe's length is not known before.
struct Watched<'a> {
    writer: &'a mut TextWriter,
    len: u64,
    check_room: &'a dyn Fn(u64) -> Result<()>,
}

impl DocumentSink for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let before = self.len;
        self.len += bytes.len() as u64;
        if before >> 20 != self.len >> 20 {
            (self.check_room)(self.len)?;
        }
        self.writer.write(bytes)
    }

    fn end_document(&mut self, name: &[u8], is_sequence: bool) -> Result<()> {
        self.writer.end_document(name, is_sequence)
    }
}
