//! The public dictionary: its queries, and its commits.

use super::space::Space;
use super::state::{self, SALT, State};
use super::transaction::Transaction;
use super::view::{self, Place, View};
use super::writer::NodeWriter;
use crate::block::{Cache, CheckedFile, Context, Lease, Pin, Session, Workspace};
use crate::error::{Error, ErrorKind, Result};
use crate::options::Options;
use crate::store::{Manifest, Purpose, QueryStats, WritableFolder};
use crate::text::MAX_PATTERN;
use crate::tree::Searcher;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A sorted set of byte strings on disk. Every operation on a string S costs O(|S|/B + log_B N)
/// transfers, and what it returns.
///
/// It shows the version that it opened, or last changed, whatever others commit meanwhile.
///
/// ```
/// use sbtree::{Dictionary, DictionaryBuilder, Options};
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("words");
///
/// let mut builder = DictionaryBuilder::new(&path, false, Options::new())?;
/// ["car", "cart", "dog"].into_iter().try_for_each(|word| builder.push(word))?;
/// builder.finish()?;
///
/// let mut words = Dictionary::open(&path)?;
/// words.insert("care")?;
/// assert_eq!(words.count_prefix("car")?, 3);
/// assert_eq!(words.successor("cat")?, Some(b"dog".to_vec()));
/// # Ok::<(), sbtree::Error>(())
/// ```
pub struct Dictionary {
    path: PathBuf,
    pub(super) context: Context,
    pub(super) version: Version,
    cache: Cache,
    pub(super) workspace: Workspace,
}

/// One committed version, kept from being reused while this is open.
pub(super) struct Version {
    manifest: Manifest,
    pub state: State,
    pub view: View,
    file: Arc<CheckedFile>,
    pin: Pin,
    is_writable: bool,
}

/// The size and shape of a dictionary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DictionaryInfo {
    /// The version of the format on disk.
    pub format_version: u32,
    /// The number of strings.
    pub strings: u64,
    /// Their bytes.
    pub string_bytes: u64,
    /// The bytes of its files, free space included.
    pub file_bytes: u64,
    /// B.
    pub block_size: u64,
    /// The levels of the tree.
    pub height: u32,
}

impl Version {
    /// Opens the current version. `seen` is a manifest read before, which says where the file is.
    fn open(
        context: &Context,
        folder: &Path,
        mut seen: Manifest,
        is_writable: bool,
    ) -> Result<Version> {
        loop {
            let path = state::file_path(folder, &seen);
            // The pin comes first, so that no block of the version read next can be reused.
            let pin = Pin::all(context, &path);
            let (manifest, state) = state::read(folder)?;
            manifest.count_read(context, folder);
            if manifest.block_size != context.block_size() as u64 {
                return Err(Error::bad_input(
                    folder,
                    None,
                    "it was replaced by one with another block size: open it again",
                ));
            }
            let file = CheckedFile::open_changing(context, &path, SALT, state.blocks, is_writable);
            // A forced build may have replaced the file at any point so far.
            if manifest.last_id == seen.last_id
                && (file.is_ok() || state::read(folder)?.0 == manifest)
            {
                let pin = pin?;
                let file = Arc::new(file?);
                pin.release_before(state.generation)?;
                return Ok(Version {
                    view: View::new(&file, &state),
                    manifest,
                    state,
                    file,
                    pin,
                    is_writable,
                });
            }
            seen = manifest;
        }
    }
}

/// The memory of the nodes on one path. With small blocks, the 16 MiB beside M cover it.
pub(super) fn lease_open_nodes(context: &Context) -> Result<Lease> {
    let bytes = (64 * context.block_size()).saturating_sub(4 << 20);
    let [memory, least, block_size] =
        [context.memory(), 2 * bytes, context.block_size()].map(|size| size as u64);
    if memory < least {
        Err(ErrorKind::MemoryTooSmall { memory, least, block_size }.into())
    } else {
        context.lease(bytes)
    }
}

/// Makes the written blocks durable, then publishes `state`.
pub(super) fn commit(
    folder: &mut WritableFolder,
    manifest: Manifest,
    file: &CheckedFile,
    space: Space,
    state: &mut State,
) -> Result<Manifest> {
    space.finish(state)?;
    file.extend_and_sync(state.blocks)?;
    folder.commit(Manifest { dictionary: Some(state.encode()), ..manifest })
}

impl Dictionary {
    /// Opens the dictionary in the folder `path` with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Dictionary> {
        Dictionary::open_with(path, Options::new())
    }

    /// Opens the dictionary in the folder `path`. It reads only the manifest.
    pub fn open_with(path: impl AsRef<Path>, options: Options) -> Result<Dictionary> {
        let (path, (manifest, _)) = (path.as_ref(), state::read(path.as_ref())?);
        let context = manifest.context(&options, path)?;
        let version = Version::open(&context, path, manifest, false)?;
        let cache = Cache::as_configured(&context)?;
        let workspace = Workspace::new(&context, context.memory() - cache.bytes());
        Ok(Dictionary { path: path.to_owned(), workspace, context, version, cache })
    }

    /// Whether the folder `path` holds a dictionary, and not an index or something else.
    pub fn exists(path: impl AsRef<Path>) -> bool {
        Manifest::read(path.as_ref()).is_ok_and(|manifest| manifest.dictionary.is_some())
    }

    /// The number of strings.
    pub fn len(&self) -> u64 {
        self.version.state.keys + u64::from(self.version.state.has_empty)
    }

    /// Whether there is no string.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Its size and shape.
    pub fn info(&self) -> DictionaryInfo {
        let Version { manifest, state, file, .. } = &self.version;
        DictionaryInfo {
            format_version: manifest.file.version,
            strings: self.len(),
            string_bytes: state.string_bytes,
            file_bytes: file.blocks() * manifest.block_size + manifest.encode().len() as u64,
            block_size: manifest.block_size,
            height: state.height as u32,
        }
    }

    /// The transfers so far.
    pub fn stats(&self) -> QueryStats {
        QueryStats::new(&self.context)
    }

    /// Without a pin, a writer may have reused any block that was read after its next commit.
    pub(super) fn confirm<T>(&self, result: Result<T>) -> Result<T> {
        if self.version.pin.holds() {
            return result;
        }
        let (current, _) = state::read(&self.path)?;
        current.count_read(&self.context, &self.path);
        if current == self.version.manifest {
            return result;
        }
        let cause = "it has changed, and without locks this file system cannot keep the version that was opened: open it again";
        Err(Error::io("read", &self.path, std::io::Error::other(cause)))
    }

    fn searcher(&self) -> Searcher<'_> {
        self.version.view.searcher(Session::new(Some(&self.cache)))
    }

    fn query<T>(
        &self,
        string: &[u8],
        answer: impl FnOnce(&mut Searcher, Place) -> Result<T>,
    ) -> Result<T> {
        if string.len() as u64 > MAX_PATTERN {
            return Err(Error::too_large("a string", MAX_PATTERN));
        }
        let mut searcher = self.searcher();
        let result =
            view::place(&mut searcher, string).and_then(|place| answer(&mut searcher, place));
        self.context.record(1, searcher.session.tally);
        self.confirm(result)
    }

    /// Whether the set has `string`.
    pub fn contains(&self, string: impl AsRef<[u8]>) -> Result<bool> {
        let is_the_empty_one = string.as_ref().is_empty() && self.version.state.has_empty;
        self.query(string.as_ref(), |_, place| Ok(place.is_present || is_the_empty_one))
    }

    /// The largest string that is smaller than `string`.
    pub fn predecessor(&self, string: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        let empty = (self.version.state.has_empty && !string.as_ref().is_empty()).then(Vec::new);
        self.query(string.as_ref(), |searcher, place| {
            place
                .ranks
                .start
                .checked_sub(1)
                .map_or(Ok(empty), |rank| view::key(searcher, rank).map(Some))
        })
    }

    /// The smallest string that is larger than `string`.
    pub fn successor(&self, string: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        self.query(string.as_ref(), |searcher, place| {
            let rank = place.ranks.start + u64::from(place.is_present);
            (rank < self.version.state.keys).then(|| view::key(searcher, rank)).transpose()
        })
    }

    /// How many strings start with `prefix`. The cost does not depend on the result.
    pub fn count_prefix(&self, prefix: impl AsRef<[u8]>) -> Result<u64> {
        let empty = u64::from(prefix.as_ref().is_empty() && self.version.state.has_empty);
        self.query(prefix.as_ref(), |_, place| {
            Ok(place.ranks.end.saturating_sub(place.ranks.start) + empty)
        })
    }

    /// The strings that start with `prefix`, in order.
    pub fn with_prefix<P: AsRef<[u8]>>(
        &self,
        prefix: P,
    ) -> Result<impl Iterator<Item = Result<Vec<u8>>> + use<'_, P>> {
        let empty =
            (prefix.as_ref().is_empty() && self.version.state.has_empty).then(|| Ok(Vec::new()));
        let ranks = self.query(prefix.as_ref(), |_, place| Ok(place.ranks))?;
        let mut searcher = self.searcher();
        Ok(empty.into_iter().chain(ranks.map(move |rank| {
            let key = view::key(&mut searcher, rank);
            self.context.record(0, std::mem::take(&mut searcher.session.tally));
            self.confirm(key)
        })))
    }

    /// Adds a string in a commit of its own, and says whether it was new.
    pub fn insert(&mut self, string: impl AsRef<[u8]>) -> Result<bool> {
        self.update(|transaction| transaction.insert(string))
    }

    /// Takes a string out in a commit of its own, and says whether it was there.
    pub fn remove(&mut self, string: impl AsRef<[u8]>) -> Result<bool> {
        self.update(|transaction| transaction.remove(string))
    }

    /// Makes any number of changes to the latest version, as one atomic and durable commit. If
    /// `change` fails, nothing is changed. It fails with [`Locked`](crate::ErrorKind::Locked) while
    /// another writer is at work.
    pub fn update<T>(
        &mut self,
        change: impl FnOnce(&mut Transaction<'_>) -> Result<T>,
    ) -> Result<T> {
        let context = &self.context.clone();
        let _open_nodes = lease_open_nodes(&self.context)?;
        WritableFolder::acquire(context, &self.path, Purpose::Change)?.run(|folder| {
            // Opening the file again also voids what the cache holds of blocks that others have
            // reused, or that a failed transaction wrote.
            if !std::mem::take(&mut self.version.is_writable)
                || folder.manifest().as_ref() != Some(&self.version.manifest)
            {
                self.version =
                    Version::open(context, &self.path, self.version.manifest.clone(), true)?;
                self.version.is_writable = false;
            }
            let Version { manifest, state, file, pin, .. } = &self.version;
            let writer = NodeWriter {
                view: View::new(file, state),
                session: Session::new(Some(&self.cache)),
                space: Space::new(file, pin, state),
            };
            let mut transaction = Transaction {
                file,
                cache: &self.cache,
                writer,
                state: state.clone(),
                queries: 0,
                has_changed: false,
                is_broken: false,
            };
            let result = change(&mut transaction)?;
            transaction.check_whole()?;
            let Transaction { writer, mut state, queries, has_changed, .. } = transaction;
            self.context.record(queries, writer.session.tally);
            if has_changed {
                self.version.manifest =
                    commit(folder, manifest.clone(), file, writer.space, &mut state)?;
                (self.version.view, self.version.state) =
                    (View::new(&self.version.file, &state), state);
                self.version.pin.release_before(self.version.state.generation)?;
            }
            self.version.is_writable = true;
            Ok(result)
        })
    }
}

impl std::fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Dictionary").field(&self.info()).finish()
    }
}
