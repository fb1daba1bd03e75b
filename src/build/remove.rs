//! Taking documents out. A segment that holds some is written again without them, by one scan of
//! its text and one of its leaves: the other suffixes keep their order, so nothing is sorted.
//! Only a segment of format version 1 is sorted again, since its leaves do not know their forks' bits.

use super::pipeline::list_branches;
use super::{compact, folding};
use crate::block::{Context, Meter, divide};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use crate::store::{ChangeReport, Index, Manifest, Segment, SegmentEntry, WritableFolder};
use crate::text::{KeyPositions, Position, SortedSuffix, Starts, SuffixFilter, TextWriter};
use crate::tree::Loader;
use std::collections::HashMap;
use std::path::Path;

/// A range of the text that goes: start, end, and the bytes gone up to that end.
type Gap = [u64; 3];

impl Index {
    /// Removes every document that has one of these names from the index at `path`, in one commit.
    /// If a name is in no document, nothing changes.
    ///
    /// Their bytes leave the disk too, and later documents move up in number.
    pub fn remove<N: AsRef<[u8]>>(
        path: impl AsRef<Path>,
        names: &[N],
        options: Options,
    ) -> Result<ChangeReport> {
        WritableFolder::change_index(path.as_ref(), &options, |context, folder, manifest| {
            let _names = context.lease(names.iter().map(|name| name.as_ref().len() + 96).sum())?;
            let mut seen: HashMap<&[u8], bool> =
                names.iter().map(|name| (name.as_ref(), false)).collect();
            let path = folder.path().to_owned();
            let open = |entry| Segment::open(context, &path, entry, manifest.ignore_case, 0);
            let mut count = |entry| count_named(&open(entry)?, &mut seen);
            let doomed =
                manifest.segments.iter().map(|&entry| count(entry)).collect::<Result<Vec<_>>>()?;
            if let Some(name) = names.iter().map(N::as_ref).find(|name| !seen[name]) {
                let detail = format!(
                    "the index has no document named '{}', so none was removed",
                    String::from_utf8_lossy(name)
                );
                return Err(ErrorKind::NotFound { detail }.into());
            }

            if names.is_empty() {
                return Ok(ChangeReport::new(context, 0));
            }

            let mut segments = Vec::new();
            for (index, (&entry, &doomed)) in manifest.segments.iter().zip(&doomed).enumerate() {
                // An index keeps one segment even when it is empty.
                let is_needed = segments.is_empty() && index + 1 == manifest.segments.len();
                if doomed == 0 {
                    segments.push(entry);
                } else if doomed < entry.contents.documents || is_needed {
                    let is_doomed = |name: &[u8]| seen.contains_key(name);
                    segments.push(match entry.version() {
                        1 => {
                            compact::sort_again(context, folder, &manifest, &[entry], |name| {
                                !is_doomed(name)
                            })?
                            .0
                        }
                        _ => rewrite(
                            context,
                            folder,
                            &open(entry)?,
                            doomed,
                            manifest.starts,
                            is_doomed,
                        )?,
                    });
                }
            }
            let folded = manifest.folds_case();
            let manifest = folder.commit(Manifest { segments, ..manifest })?;
            folding::notice_if_begun(context, folded, &manifest);
            Ok(ChangeReport::new(context, doomed.iter().sum()))
        })
    }
}

/// How many documents have one of the names, each of which is marked as seen.
fn count_named(segment: &Segment, seen: &mut HashMap<&[u8], bool>) -> Result<u64> {
    let mut count = 0;
    segment.for_each_name(|_, name| {
        if let Some(seen) = seen.get_mut(name) {
            *seen = true;
            count += 1;
        }
        Ok(())
    })?;
    Ok(count)
}

fn rewrite(
    context: &Context,
    folder: &mut WritableFolder,
    segment: &Segment,
    doomed: u64,
    starts: Starts,
    is_doomed: impl Fn(&[u8]) -> bool,
) -> Result<SegmentEntry> {
    let [for_gaps, for_loader] = divide(context.memory(), [(1, 4), (1, 2)]);
    let gap_bytes = doomed as usize * size_of::<Gap>();
    if gap_bytes > for_gaps {
        return Err(Error::invalid(format!(
            "removing {doomed} documents at once needs more memory: raise `memory`"
        )));
    }
    let _gaps = context.lease(gap_bytes)?;
    let mut gaps = Vec::<Gap>::with_capacity(doomed as usize);
    let (id, path) = &folder.fresh_segment()?;
    let mut writer = TextWriter::create(context, path)?.of(segment.contents().alphabet);
    segment.copy_documents(&mut writer, |name, text| {
        if is_doomed(name) {
            gaps.push([
                text.start,
                text.end,
                gaps.last().map_or(0, |gap| gap[2]) + text.end - text.start,
            ]);
        }
        !is_doomed(name)
    })?;
    let (mut text, _) = writer.finish(segment.folds_case())?;
    let expected = KeyPositions::new(context, &text, starts)?.census()?;
    let mut loader = Loader::open(context, path, &text, expected, 0)?;
    loader.load(vec![segment], for_loader, Meter::WHOLE.part(0.0), |segment, filler| {
        let mut filter = SuffixFilter::new();
        segment.scan_suffixes(context, |suffix| {
            let position = suffix.position.0;
            let [_, end, gone] = gaps[..gaps.partition_point(|gap| gap[0] <= position)]
                .last()
                .copied()
                .unwrap_or_default();
            match filter.pass(suffix, position >= end) {
                Some(kept) => {
                    filler.push(SortedSuffix { position: Position(position - gone), ..kept })
                }
                None => Ok(()),
            }
        })
    })?;
    drop((gaps, _gaps));
    let tree = loader.finish()?;
    Ok(SegmentEntry {
        id: *id,
        contents: text.contents(),
        tree,
        branches: list_branches(context, path, &text, tree)?,
        text: text.pack_into(context, path, Meter::WHOLE.part(0.0))?.layout(),
    })
}
