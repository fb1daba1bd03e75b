//! Building a dictionary at once: sort the strings, then fill nodes from left to right.

use super::dictionary::{commit, lease_open_nodes};
use super::open_node::OpenNode;
use super::space::Space;
use super::state::{FILE_NAME, SALT, State};
use super::view::View;
use super::writer::NodeWriter;
use crate::bits::common_prefix;
use crate::block::{CheckedFile, Context, Lease, Pin, Scratch, Session, Transfers, names};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::sort::StringSorter;
use crate::store::{Manifest, Purpose, WritableFolder};
use crate::text::MAX_PATTERN;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Nodes are left this full, so that the first insertions do not all split one.
const FILL: f64 = 0.85;

/// Collects strings, in any order and number, for a new [`Dictionary`](crate::Dictionary).
#[must_use = "the dictionary is written by `finish`"]
pub struct DictionaryBuilder {
    context: Context,
    path: PathBuf,
    force: bool,
    sorter: StringSorter,
    _open_nodes: Lease,
}

impl DictionaryBuilder {
    /// Starts a dictionary in the folder `path`. With `force`, one that is there is replaced once
    /// the new one is whole.
    pub fn new(path: impl AsRef<Path>, force: bool, options: Options) -> Result<DictionaryBuilder> {
        let path = path.as_ref().to_owned();
        Purpose::BuildDictionary { force }.check(&path)?;
        let parent = names::parent(&path);
        let context = Context::new(&options, parent)?;
        context.check_tmp_dir()?;
        names::create_folder(&context, parent)?;
        context.begin_phase("sort strings");
        let _open_nodes = lease_open_nodes(&context)?;
        let sorter = StringSorter::new(
            &Scratch::new(&context, 0),
            (context.memory() - _open_nodes.bytes()) / 2,
        )?;
        Ok(DictionaryBuilder { context, path, force, sorter, _open_nodes })
    }

    /// Adds a string. Repeats count once.
    pub fn push(&mut self, string: impl AsRef<[u8]>) -> Result<()> {
        match string.as_ref() {
            string if string.len() as u64 > MAX_PATTERN => {
                Err(Error::too_large("a string", MAX_PATTERN))
            }
            string => self.sorter.push(string),
        }
    }

    /// Writes the dictionary. The result is its number of strings, and the blocks moved.
    pub fn finish(self) -> Result<(u64, Transfers)> {
        let context = &self.context;
        WritableFolder::acquire(
            context,
            &self.path,
            Purpose::BuildDictionary { force: self.force },
        )?
        .run(|folder| {
            context.begin_phase("load tree");
            let path = folder.fresh_segment()?.1.join(FILE_NAME);
            let file = Arc::new(CheckedFile::open_changing(context, &path, SALT, 0, true)?);
            let mut state = State::default();
            let pin = Pin::all(context, &path)?;
            let writer = NodeWriter {
                view: View::new(&file, &state),
                session: Session::new(None),
                space: Space::new(&file, &pin, &state),
            };
            let mut loader = Loader { writer, levels: Vec::new() };
            let mut last = Vec::new();
            self.sorter.finish(&mut |string| {
                state.has_empty |= string.is_empty();
                if string != last {
                    loader.push(string, common_prefix(&last, string))?;
                    (state.keys, state.string_bytes) =
                        (state.keys + 1, state.string_bytes + string.len() as u64);
                    string.clone_into(&mut last);
                }
                Ok(())
            })?;
            (state.root, state.height) = loader.finish()?;
            let manifest =
                Manifest { block_size: context.block_size() as u64, ..Manifest::default() };
            commit(folder, manifest, &file, loader.writer.space, &mut state)?;
            Ok((state.keys + u64::from(state.has_empty), context.counters().transfers()))
        })
    }
}

struct Loader<'a> {
    writer: NodeWriter<'a>,
    /// For each level, what is in no node yet.
    levels: Vec<OpenNode>,
}

impl Loader<'_> {
    fn level(&mut self, level: usize) -> &mut OpenNode {
        if level == self.levels.len() {
            self.levels.push(OpenNode { level: level as u8, ..OpenNode::default() });
        }
        &mut self.levels[level]
    }

    fn push(&mut self, string: &[u8], lcp: usize) -> Result<()> {
        let at = self.level(0).len();
        self.writer.add_string(&mut self.levels[0], at, string, lcp)?;
        // Adding up the load for every string would take quadratic time.
        if at.is_multiple_of(8.max(at.next_power_of_two() / 16))
            || self.levels[0].bytes.len() > 8 * self.writer.block_size()
        {
            self.drain(0)?;
        }
        Ok(())
    }

    /// Makes nodes while enough is left for the level's last one not to be small.
    fn drain(&mut self, level: usize) -> Result<()> {
        let block_size = self.writer.block_size();
        while self.levels[level].load(block_size) >= FILL + 0.4 {
            let [full, rest] = std::mem::take(&mut self.levels[level]).split(FILL, block_size);
            self.levels[level] = rest;
            let children = self.writer.store(full)?;
            self.level(level + 1).children.extend(children);
            self.drain(level + 1)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(u64, u64)> {
        let mut levels = std::mem::take(&mut self.levels).into_iter();
        let mut top = levels.next().unwrap_or_default();
        for mut above in levels {
            above.children.extend(self.writer.store(top)?);
            top = above;
        }
        self.writer.store_root(top)
    }
}
