//! Sorting the last segments' documents again as one: all of them on request, and after an
//! addition those that have grown numerous for their size.

use super::pipeline::build_segment;
use crate::block::Context;
use crate::error::Result;
use crate::input::{Corpus, DocumentSink, Source};
use crate::options::Options;
use crate::store::{BuildReport, Index, Manifest, Segment, SegmentEntry, WritableFolder};
use crate::suffix::{Algorithm, Plan};
use std::path::Path;

/// Segments merge when they are this many, and those after the first are together that much less
/// one times its size. A byte is so sorted again only when its segment grows about fourfold.
const MERGE_FACTOR: usize = 4;
/// An addition must not start hours of work, so merges beyond this are left to `compact`.
const LARGEST_MERGE: u64 = 4 << 30;

/// The first of the segments that are due to be merged, if any are.
pub fn due(segments: &[SegmentEntry]) -> Option<usize> {
    // Below a block, a segment costs the same whatever it holds.
    let size =
        |entry: &SegmentEntry| (entry.contents.text_bytes + entry.contents.documents).max(4096);
    let is_due = |&first: &usize| {
        let own = size(&segments[first]);
        let after = segments[first + 1..].iter().map(size).sum();
        (MERGE_FACTOR as u64 - 1) * own <= after && own + after <= LARGEST_MERGE
    };
    (0..(segments.len() + 1).saturating_sub(MERGE_FACTOR)).find(is_due)
}

/// Replaces the segments from `first` on by one. The caller commits.
pub fn merge_from(
    context: &Context,
    folder: &mut WritableFolder,
    manifest: &mut Manifest,
    first: usize,
) -> Result<Plan> {
    let (entry, plan) =
        sort_again(context, folder, manifest, &manifest.segments[first..], |_| true)?;
    manifest.segments.splice(first.., [entry]);
    Ok(plan)
}

/// Builds a segment from the documents of `entries` whose names are `wanted`.
pub fn sort_again(
    context: &Context,
    folder: &mut WritableFolder,
    manifest: &Manifest,
    entries: &[SegmentEntry],
    wanted: impl Fn(&[u8]) -> bool,
) -> Result<(SegmentEntry, Plan)> {
    context.begin_phase("read input");
    let path = &folder.path().to_owned();
    let copy = |sink: &mut dyn DocumentSink| {
        entries.iter().try_for_each(|&entry| {
            Segment::open(context, path, entry, manifest.ignore_case, 0)?
                .copy_documents(sink, |name, _| wanted(name))
        })
    };
    let source = match manifest.tokens {
        Some(_) => Source::Ids(Box::new(|sink, _| copy(sink))),
        None => Source::Documents(Box::new(copy)),
    };
    let corpus = Corpus {
        sources: vec![source],
        keeps_case: manifest.ignore_case,
        vocabulary: manifest.tokens.map(|tokens| tokens.vocabulary),
        ..Corpus::default()
    };
    build_segment(context, folder, corpus, Algorithm::Auto, manifest.starts, 0)
}

impl Index {
    /// Makes the index at `path` one segment of the newest format, which is as much work as building it, and resumes as
    /// a build does. `None` if it is one already.
    pub fn compact(path: impl AsRef<Path>, options: Options) -> Result<Option<BuildReport>> {
        WritableFolder::change_index(path.as_ref(), &options, |context, folder, mut manifest| {
            if matches!(manifest.segments[..], [only] if only.version() > 1) {
                return Ok(None);
            }
            let plan = merge_from(context, folder, &mut manifest, 0)?;
            let manifest = folder.commit(manifest)?;
            Ok(Some(BuildReport::of_index(context, plan, manifest.segments[0], &manifest)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::Contents;

    #[test]
    fn many_additions_leave_few_segments_for_little_work() {
        let entry = |text_bytes| SegmentEntry {
            id: 0,
            contents: Contents { text_bytes, ..Contents::default() },
            tree: Default::default(),
            branches: Default::default(),
            text: crate::text::TextLayout::Plain,
        };
        let mut segments = Vec::new();
        let mut random = fastrand::Rng::with_seed(1);
        let mut added = 0;
        let mut sorted_again = 0;
        for _ in 0..4096 {
            let len = random.u64(10_000..100_000);
            added += len;
            segments.push(entry(len));
            if let Some(first) = due(&segments) {
                let len = segments.drain(first..).map(|entry| entry.contents.text_bytes).sum();
                sorted_again += len;
                segments.push(entry(len));
            }
            assert!(segments.len() <= 24);
        }
        assert!(sorted_again < 8 * added);
        assert_eq!(due(&[entry(2 << 30); 100]), None);
        assert_eq!(due(&[entry(900 << 20); 100]), Some(96));
    }
}
